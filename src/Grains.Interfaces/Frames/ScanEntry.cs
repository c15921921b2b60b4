namespace DistCuckoo.Protocol;

/// <summary>One entry in a page of a scan.</summary>
internal readonly ref struct ScanEntry(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, long expiresAt)
{
    /// <summary>The position after the last tag.</summary>
    public const long End = 1L << 32;

    public ReadOnlySpan<byte> Key { get; } = key;

    public ReadOnlySpan<byte> Value { get; } = value;

    /// <summary>Unix milliseconds, or 0 for never.</summary>
    public long ExpiresAt { get; } = expiresAt;

    public static ScanEntry Read(scoped ref ByteReader reader) =>
        new(reader.ReadBlob(Limits.KeyBytes), reader.ReadBlob(Limits.ValueBytes), reader.ReadVarint(Limits.LatestExpiry));

    public void WriteTo(ByteWriter writer)
    {
        writer.WriteBlob(Key);
        writer.WriteBlob(Value);
        writer.WriteVarint(ExpiresAt);
    }
}
