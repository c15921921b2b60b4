using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Running;

/// <summary>A copy of one key, which commands read and change before one compare-and-swap stores the result.</summary>
/// <param name="read">What the table held.</param>
/// <param name="now">Unix milliseconds.</param>
/// <param name="allowance">Bounds the values that the commands make.</param>
internal sealed class Cell(TableEntry? read, long now, Allowance allowance)
{
    public TableEntry? Entry { get; private set; } = read;

    public long Now => now;

    public bool Exists => Entry is not null;

    public ReadOnlyMemory<byte> Value => Entry?.Value ?? default;

    /// <summary>Unix milliseconds, or 0 for never.</summary>
    public long ExpiresAt => Entry?.Stamp ?? 0;

    public Reply ValueOrNull => Exists ? Reply.Bulk(Value) : Reply.Null;

    /// <summary>How often it has been written to, even with what it held already.</summary>
    public int Writes { get; private set; }

    /// <summary>The sizes of all the values and copies that have been made of it.</summary>
    public long SpentBytes { get; private set; }

    public bool Holds(TableEntry? other) =>
        other is { } entry ? Exists && ExpiresAt == entry.Stamp && Value.Span.SequenceEqual(entry.Value.Span) : !Exists;

    /// <summary>A copy of a part of the value, since a view would keep the whole.</summary>
    public byte[] Copy(Range range)
    {
        Spend(Value[range].Length);
        return Value[range].ToArray();
    }

    /// <summary>Keeps the expiry.</summary>
    public void Set(ReadOnlyMemory<byte> value)
    {
        Spend(value.Length);
        Write(new TableEntry(default, value, Entry?.ExpiresAt));
    }

    /// <summary>A moment that has passed deletes the key.</summary>
    public void ExpireAt(long moment) => Write(moment <= now
        ? null
        : new TableEntry(default, Value, DateTimeOffset.FromUnixTimeMilliseconds(Math.Min(moment, Limits.LatestExpiry))));

    /// <summary>Returns whether there was an expiry.</summary>
    public bool Persist() => ExpiresAt != 0 && Write(new TableEntry(default, Value));

    /// <summary>Returns whether the key was there.</summary>
    public bool Delete() => Exists && Write(null);

    private void Spend(int bytes) => allowance.Demand(SpentBytes += bytes);

    private bool Write(TableEntry? entry)
    {
        (Entry, Writes) = (entry, Writes + 1);
        return true;
    }
}
