using System.Buffers;
using System.Globalization;
using System.Text;

namespace DistCuckoo.Cli.Output;

/// <summary>Undoes the escapes of <see cref="SafeText.OfData"/>, and the few more that PostgreSQL's COPY writes.</summary>
internal static class EscapedText
{
    /// <exception cref="FormatException">A backslash starts no escape.</exception>
    public static byte[] Decode(ReadOnlySpan<byte> text)
    {
        var bytes = new ArrayBufferWriter<byte>(text.Length + 4);
        for (int at; (at = text.IndexOf((byte)'\\')) >= 0;)
        {
            bytes.Write(text[..at]);
            text = text[(at + DecodeOne(text[at..], bytes))..];
        }

        bytes.Write(text);
        return bytes.WrittenSpan.ToArray();
    }

    /// <summary>Returns the length of the escape that starts <paramref name="text"/>.</summary>
    private static int DecodeOne(ReadOnlySpan<byte> text, ArrayBufferWriter<byte> bytes)
    {
        switch (text)
        {
            case [_, var letter, ..] when "\\nrtbfv"u8.IndexOf(letter) is >= 0 and int known:
                bytes.Write("\\\n\r\t\b\f\v"u8.Slice(known, 1));
                return 2;
            case [_, (byte)'x', _, _, ..] when Hex(text[2..4]) is { } value:
                bytes.Write([(byte)value]);
                return 4;
            case [_, (byte)'u', _, _, _, _, ..] when Hex(text[2..6]) is { } value && Rune.TryCreate(value, out Rune rune):
                bytes.Advance(rune.EncodeToUtf8(bytes.GetSpan(4)));
                return 6;
            default:
                string start = Encoding.UTF8.GetString(text[..Math.Min(text.Length, 6)]);
                throw new FormatException($@"The backslash at {Words.Quote(start)} starts no escape. A plain one is written \\.");
        }
    }

    private static int? Hex(ReadOnlySpan<byte> digits) =>
        int.TryParse(digits, NumberStyles.AllowHexSpecifier, null, out int value) && !digits.Contains((byte)0) ? value : null;
}
