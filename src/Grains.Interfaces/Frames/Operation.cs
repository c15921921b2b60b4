namespace DistCuckoo.Protocol;

/// <summary>One operation of a frame: its code, its key, and those of the other fields that the code uses.</summary>
internal readonly ref struct Operation(
    OperationCode code,
    ReadOnlySpan<byte> key,
    ReadOnlySpan<byte> value = default,
    long number = 0,
    ReadOnlySpan<byte> expected = default,
    long operand = 0)
{
    /// <summary>The operand of a <see cref="OperationCode.CompareAndSwap"/> that expects no key.</summary>
    public const long Absent = -1;

    /// <summary>What follows the key, in this order.</summary>
    [Flags]
    private enum Fields
    {
        None = 0,
        Delta = 1,
        Time = 2,
        Value = 4,
        Expected = 8,
        Operand = 16,
    }

    public OperationCode Code { get; } = code;

    public ReadOnlySpan<byte> Key { get; } = key;

    public ReadOnlySpan<byte> Value { get; } = value;

    /// <summary>The delta of an <see cref="OperationCode.Increment"/>; otherwise milliseconds, with 0 for no expiry.</summary>
    public long Number { get; } = number;

    public ReadOnlySpan<byte> Expected { get; } = expected;

    /// <summary>A second number, whose meaning the code gives.</summary>
    public long Operand { get; } = operand;

    public static bool IsWrite(OperationCode code) => code is > OperationCode.Contains and not OperationCode.GetEntry;

    /// <summary>Whether a silo of release 1 would refuse the whole frame for it.</summary>
    public static bool IsNew(OperationCode code) => code > OperationCode.ExpireIfPrefix;

    public static Operation Read(scoped ref ByteReader reader)
    {
        var code = (OperationCode)reader.ReadByte();
        if (code is < OperationCode.Get or > OperationCode.DeleteNumber)
        {
            reader.Fail("there is an unknown operation");
        }

        ReadOnlySpan<byte> key = reader.ReadBlob(Limits.KeyBytes);
        if (code < OperationCode.Increment)
        {
            return new Operation(code, key);
        }

        Fields fields = FieldsOf(code);
        long number = Has(fields, Fields.Delta) ? reader.ReadFixed()
            : Has(fields, Fields.Time) ? reader.ReadVarint(Limits.LatestExpiry)
            : 0;
        ReadOnlySpan<byte> value = Has(fields, Fields.Value) ? reader.ReadBlob(Limits.ValueBytes) : default;
        ReadOnlySpan<byte> expected = Has(fields, Fields.Expected) ? reader.ReadBlob(Limits.ValueBytes) : default;
        return new Operation(code, key, value, number, expected, Has(fields, Fields.Operand) ? reader.ReadFixed() : 0);
    }

    public void WriteTo(ByteWriter writer)
    {
        writer.WriteByte((byte)Code);
        writer.WriteBlob(Key);
        if (Code < OperationCode.Increment)
        {
            return;
        }

        Fields fields = FieldsOf(Code);
        if (Has(fields, Fields.Delta))
        {
            writer.WriteFixed(Number);
        }
        else if (Has(fields, Fields.Time))
        {
            writer.WriteVarint(Number);
        }

        if (Has(fields, Fields.Value))
        {
            writer.WriteBlob(Value);
        }

        if (Has(fields, Fields.Expected))
        {
            writer.WriteBlob(Expected);
        }

        if (Has(fields, Fields.Operand))
        {
            writer.WriteFixed(Operand);
        }
    }

    private static Fields FieldsOf(OperationCode code) => code switch
    {
        OperationCode.Increment or OperationCode.IncrementCanonical => Fields.Delta,
        OperationCode.Expire => Fields.Time,
        OperationCode.Set or OperationCode.TryAdd or OperationCode.SetUntil or OperationCode.ReplaceNumber =>
            Fields.Time | Fields.Value,
        OperationCode.CompareAndSet => Fields.Time | Fields.Value | Fields.Expected,
        OperationCode.ExpireIfPrefix or OperationCode.CompareAndExpire => Fields.Time | Fields.Expected,
        OperationCode.CompareAndDelete => Fields.Expected,
        OperationCode.CompareAndSwap => Fields.Time | Fields.Value | Fields.Expected | Fields.Operand,
        OperationCode.IncrementOrCreate or OperationCode.Lock or OperationCode.TryLock or OperationCode.RenewLock =>
            Fields.Time | Fields.Operand,
        OperationCode.Unlock => Fields.Operand,
        _ => Fields.None,
    };

    private static bool Has(Fields fields, Fields field) => (fields & field) != 0;
}
