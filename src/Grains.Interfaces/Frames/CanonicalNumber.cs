using System.Buffers.Text;

namespace DistCuckoo.Protocol;

/// <summary>A 64-bit integer as Redis takes it: with no plus sign, leading zero or minus zero.</summary>
internal static class CanonicalNumber
{
    public static bool TryParse(ReadOnlySpan<byte> text, out long number)
    {
        number = 0;
        return text is [(byte)'0'] or [>= (byte)'1' and <= (byte)'9', ..] or [(byte)'-', >= (byte)'1' and <= (byte)'9', ..]
            && Utf8Parser.TryParse(text, out number, out int used) && used == text.Length;
    }
}
