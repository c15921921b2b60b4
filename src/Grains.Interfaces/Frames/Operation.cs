namespace DistCuckoo.Protocol;

/// <summary>One operation of a frame: its code, its key, and those of the other fields that the code uses.</summary>
internal readonly ref struct Operation(
    OperationCode code,
    ReadOnlySpan<byte> key,
    ReadOnlySpan<byte> value = default,
    long number = 0,
    ReadOnlySpan<byte> expected = default)
{
    public OperationCode Code { get; } = code;

    public ReadOnlySpan<byte> Key { get; } = key;

    public ReadOnlySpan<byte> Value { get; } = value;

    /// <summary>The delta of an increment; otherwise milliseconds, with 0 for no expiry.</summary>
    public long Number { get; } = number;

    public ReadOnlySpan<byte> Expected { get; } = expected;

    public static bool IsWrite(OperationCode code) => code > OperationCode.Contains;

    public static Operation Read(scoped ref ByteReader reader)
    {
        var code = (OperationCode)reader.ReadByte();
        if (code is < OperationCode.Get or > OperationCode.ExpireIfPrefix)
        {
            reader.Fail("there is an unknown operation");
        }

        ReadOnlySpan<byte> key = reader.ReadBlob(Limits.KeyBytes);
        if (code < OperationCode.Increment)
        {
            return new Operation(code, key);
        }

        long number = code == OperationCode.Increment ? reader.ReadFixed() : reader.ReadVarint(Limits.LatestExpiry);
        ReadOnlySpan<byte> value = HasValue(code) ? reader.ReadBlob(Limits.ValueBytes) : default;
        ReadOnlySpan<byte> expected = HasExpected(code) ? reader.ReadBlob(Limits.ValueBytes) : default;
        return new Operation(code, key, value, number, expected);
    }

    public void WriteTo(ByteWriter writer)
    {
        writer.WriteByte((byte)Code);
        writer.WriteBlob(Key);
        if (Code == OperationCode.Increment)
        {
            writer.WriteFixed(Number);
        }
        else if (Code > OperationCode.Increment)
        {
            writer.WriteVarint(Number);
        }

        if (HasValue(Code))
        {
            writer.WriteBlob(Value);
        }

        if (HasExpected(Code))
        {
            writer.WriteBlob(Expected);
        }
    }

    private static bool HasValue(OperationCode code) => code is >= OperationCode.Set and <= OperationCode.CompareAndSet;

    private static bool HasExpected(OperationCode code) => code >= OperationCode.CompareAndSet;
}
