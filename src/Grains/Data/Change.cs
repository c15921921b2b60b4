namespace DistCuckoo.Grains.Data;

/// <summary>The kinds of entry in log records and snapshot chunks. The numbers are in the store.</summary>
internal enum ChangeKind : byte
{
    Put = 1,
    PutExpiring = 2,
    Delete = 3,
    Expire = 4,

    /// <summary>A <see cref="FrameResults"/>.</summary>
    Results = 5,

    /// <summary>The log record up to which results may have been forgotten.</summary>
    Forgotten = 6,
}

/// <summary>
/// One entry of a log record or snapshot chunk. It holds an effect, never the operation that caused it, so replaying it
/// over a state that already has it is harmless. That is what lets a snapshot be taken while the shard changes.
/// </summary>
/// <param name="kind">What it is.</param>
/// <param name="key">The key, or the session's 16 bytes.</param>
/// <param name="value">The value, or the frame's results.</param>
/// <param name="number">The expiry in Unix milliseconds with 0 for never, or a log record's number.</param>
/// <param name="sequence">The frame's number in its session.</param>
internal readonly ref struct Change(
    ChangeKind kind, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value = default, long number = 0, long sequence = 0)
{
    public const int SessionBytes = 16;

    private const int MaxResultBytes = Limits.FrameOperations * (1 + sizeof(long));

    public ChangeKind Kind { get; } = kind;

    public ReadOnlySpan<byte> Key { get; } = key;

    public ReadOnlySpan<byte> Value { get; } = value;

    public long Number { get; } = number;

    public long Sequence { get; } = sequence;

    public bool ConcernsAKey => Kind <= ChangeKind.Expire;

    public static Change Put(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, long expiresAt) =>
        new(expiresAt == 0 ? ChangeKind.Put : ChangeKind.PutExpiring, key, value, expiresAt);

    public static Change Read(scoped ref ByteReader reader)
    {
        var kind = (ChangeKind)reader.ReadByte();
        if (kind is < ChangeKind.Put or > ChangeKind.Forgotten)
        {
            reader.Fail("there is an unknown kind of entry");
        }

        ReadOnlySpan<byte> key = kind == ChangeKind.Forgotten ? default : reader.ReadBlob(Limits.KeyBytes);
        if (kind == ChangeKind.Results && key.Length != SessionBytes)
        {
            reader.Fail("a session's name has the wrong length");
        }

        return kind switch
        {
            ChangeKind.Put => new(kind, key, reader.ReadBlob(Limits.ValueBytes)),
            ChangeKind.PutExpiring => new(kind, key, reader.ReadBlob(Limits.ValueBytes), reader.ReadVarint(Limits.LatestExpiry)),
            ChangeKind.Delete => new(kind, key),
            ChangeKind.Expire => new(kind, key, number: reader.ReadVarint(Limits.LatestExpiry)),
            ChangeKind.Results => new(kind, key, reader.ReadBlob(MaxResultBytes), reader.ReadVarint(), reader.ReadVarint()),
            _ => new(kind, key, number: reader.ReadVarint()),
        };
    }

    public void WriteTo(ByteWriter writer)
    {
        writer.WriteByte((byte)Kind);
        if (Kind != ChangeKind.Forgotten)
        {
            writer.WriteBlob(Key);
        }

        if (Kind is ChangeKind.Put or ChangeKind.PutExpiring or ChangeKind.Results)
        {
            writer.WriteBlob(Value);
        }

        if (Kind is not (ChangeKind.Put or ChangeKind.Delete))
        {
            writer.WriteVarint(Number);
        }

        if (Kind == ChangeKind.Results)
        {
            writer.WriteVarint(Sequence);
        }
    }
}
