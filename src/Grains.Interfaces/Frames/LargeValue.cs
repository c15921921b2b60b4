using System.IO.Hashing;

namespace DistCuckoo.Protocol;

/// <summary>
/// Stands in a reply for a value that would block the connection. The client fetches it in pieces, and the silo keeps
/// nothing meanwhile: pieces that add up to the fingerprint are the value as it was when this was written.
/// </summary>
/// <param name="Outcome">That of the result.</param>
/// <param name="Number">That of the result.</param>
/// <param name="Length">The value's length.</param>
/// <param name="Fingerprint">XXH3-128 of the value, under the store's seed.</param>
internal readonly record struct LargeValue(Outcome Outcome, long Number, int Length, UInt128 Fingerprint)
{
    /// <summary>A longer value goes in pieces.</summary>
    public const int Threshold = Limits.FrameBytes;

    public const int PieceBytes = 128 * 1024;

    public static LargeValue Of(scoped in OperationResult result, long hashSeed) =>
        new(result.Outcome, result.Number, result.Value.Length, XxHash128.HashToUInt128(result.Value, hashSeed));

    /// <summary>Reads what follows <see cref="Deferral.Large"/>.</summary>
    public static LargeValue Read(ref ByteReader reader) => new(
        (Outcome)reader.ReadByte(),
        reader.ReadFixed(),
        (int)reader.ReadVarint(Limits.ValueBytes),
        new UInt128((ulong)reader.ReadFixed(), (ulong)reader.ReadFixed()));

    public bool Matches(ReadOnlySpan<byte> value, long hashSeed) => XxHash128.HashToUInt128(value, hashSeed) == Fingerprint;

    public void WriteTo(ByteWriter writer)
    {
        writer.WriteByte((byte)Deferral.Large);
        writer.WriteByte((byte)Outcome);
        writer.WriteFixed(Number);
        writer.WriteVarint(Length);
        writer.WriteFixed((long)(Fingerprint >> 64));
        writer.WriteFixed((long)Fingerprint);
    }
}
