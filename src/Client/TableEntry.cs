namespace DistCuckoo;

/// <summary>An entry with all that the table keeps of it.</summary>
/// <param name="Key">Its key.</param>
/// <param name="Value">Its value.</param>
/// <param name="ExpiresAt">When it expires, to the millisecond, or null for never.</param>
public readonly record struct TableEntry(Key Key, ReadOnlyMemory<byte> Value, DateTimeOffset? ExpiresAt = null)
{
    /// <summary>The expiry on the wire. There 0 is never, so a moment before 1970 becomes the first millisecond after.</summary>
    internal long Stamp => ExpiresAt is { } moment ? Math.Max(1, moment.ToUnixTimeMilliseconds()) : 0;

    internal static TableEntry From(Key key, ReadOnlySpan<byte> value, long stamp) =>
        new(key, value.ToArray(), stamp == 0 ? null : DateTimeOffset.FromUnixTimeMilliseconds(stamp));
}

/// <summary>An entry whose value has been read as text or JSON.</summary>
/// <typeparam name="T">The type of its value.</typeparam>
/// <param name="Key">Its key.</param>
/// <param name="Value">Its value.</param>
/// <param name="ExpiresAt">When it expires, to the millisecond, or null for never.</param>
public readonly record struct TableEntry<T>(Key Key, T Value, DateTimeOffset? ExpiresAt);
