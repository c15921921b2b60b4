using System.IO.Hashing;
using System.Text;
using DistCuckoo.Resp.Running;
using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Commands;

internal enum Test
{
    None,
    Absent,
    Present,
    Equal,
    Different,
    SameDigest,
    OtherDigest,
    Unknown,
}

/// <summary>What SET and DELEX can ask of a key before they write.</summary>
internal readonly record struct Condition(Test Test, ReadOnlyMemory<byte> Operand = default)
{
    private const int DigestLength = 16;

    /// <summary>Returns null for a word that is no comparison.</summary>
    public static Condition? Comparison(string word, ReadOnlyMemory<byte> operand) => word switch
    {
        "IFEQ" => new(Test.Equal, operand),
        "IFNE" => new(Test.Different, operand),
        "IFDEQ" => new(Test.SameDigest, operand),
        "IFDNE" => new(Test.OtherDigest, operand),
        _ => null,
    };

    public static string DigestOf(ReadOnlyMemory<byte> value) => $"{XxHash3.HashToUInt64(value.Span):x16}";

    /// <summary>As in Redis, a malformed comparison is an error only if there is a value to compare.</summary>
    public Reply? ErrorFor(Cell cell) => Test switch
    {
        Test.SameDigest or Test.OtherDigest when Operand.Length != DigestLength && cell.Exists =>
            Reply.Error($"ERR must be exactly {DigestLength} hexadecimal characters"),
        Test.Unknown when cell.Exists => Reply.Error("ERR Invalid condition. Use IFEQ, IFNE, IFDEQ, or IFDNE"),
        _ => null,
    };

    public bool HoldsFor(Cell cell) => Test switch
    {
        Test.None => true,
        Test.Absent => !cell.Exists,
        Test.Present => cell.Exists,
        Test.Equal or Test.Different => (cell.Exists && cell.Value.Span.SequenceEqual(Operand.Span)) == (Test == Test.Equal),
        _ => (cell.Exists && Ascii.EqualsIgnoreCase(Operand.Span, DigestOf(cell.Value))) == (Test == Test.SameDigest),
    };
}
