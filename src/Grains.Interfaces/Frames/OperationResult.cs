using System.Runtime.CompilerServices;

namespace DistCuckoo.Protocol;

/// <summary>The answer to one operation. A reply holds them in the order of the frame.</summary>
internal readonly ref struct OperationResult(Outcome outcome, ReadOnlySpan<byte> value = default, long number = 0)
{
    public Outcome Outcome { get; } = outcome;

    public ReadOnlySpan<byte> Value { get; } = value;

    public long Number { get; } = number;

    public static OperationResult Of(bool yes) => new(yes ? Outcome.Yes : Outcome.No);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static OperationResult Read(scoped ref ByteReader reader)
    {
        var outcome = (Outcome)reader.ReadByte();
        if (outcome > Outcome.Entry)
        {
            reader.Fail("there is an unknown result");
        }

        return outcome switch
        {
            Outcome.Value => new OperationResult(outcome, reader.ReadBlob(Limits.ValueBytes)),
            Outcome.Number => new OperationResult(outcome, number: reader.ReadFixed()),
            Outcome.Entry => new OperationResult(
                outcome, reader.ReadBlob(Limits.ValueBytes), reader.ReadVarint(Limits.LatestExpiry)),
            _ => new OperationResult(outcome),
        };
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void WriteTo(ByteWriter writer)
    {
        writer.WriteByte((byte)Outcome);
        if (Outcome == Outcome.Value)
        {
            writer.WriteBlob(Value);
        }
        else if (Outcome == Outcome.Number)
        {
            writer.WriteFixed(Number);
        }
        else if (Outcome == Outcome.Entry)
        {
            writer.WriteBlob(Value);
            writer.WriteVarint(Number);
        }
    }
}
