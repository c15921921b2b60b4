using System.Buffers;
using System.Globalization;
using System.Text;

namespace DistCuckoo.Cli.Output;

/// <summary>Spells out what would steer a terminal or break a line, so that text from anywhere stays text.</summary>
internal static class SafeText
{
    /// <summary>For keys and values. Backslashes are doubled, so that different bytes never look the same.</summary>
    public static string OfData(ReadOnlySpan<byte> bytes) => Escape(bytes, doubleBackslashes: true);

    /// <summary>For sentences, where a backslash is more likely part of a path.</summary>
    public static string OfMessage(string text) => Escape(Encoding.UTF8.GetBytes(text), doubleBackslashes: false);

    private static string Escape(ReadOnlySpan<byte> bytes, bool doubleBackslashes)
    {
        if (!bytes.ContainsAnyExceptInRange((byte)' ', (byte)'~') && !bytes.Contains((byte)'\\'))
        {
            return Encoding.ASCII.GetString(bytes);
        }

        var text = new StringBuilder(bytes.Length);
        Span<char> pair = stackalloc char[2];
        for (int used; !bytes.IsEmpty; bytes = bytes[used..])
        {
            if (Rune.DecodeFromUtf8(bytes, out Rune rune, out used) != OperationStatus.Done)
            {
                used = 1;
                text.Append(CultureInfo.InvariantCulture, $"\\x{bytes[0]:x2}");
                continue;
            }

            _ = rune.Value switch
            {
                '\\' when doubleBackslashes => text.Append(@"\\"),
                '\n' => text.Append(@"\n"),
                '\r' => text.Append(@"\r"),
                '\t' => text.Append(@"\t"),
                < 0x20 or 0x7f => text.Append(CultureInfo.InvariantCulture, $"\\x{rune.Value:x2}"),

                // C1 controls, line and paragraph separators, and the marks that reorder text.
                (>= 0x80 and <= 0x9f) or (>= 0x2028 and <= 0x202e) or (>= 0x2066 and <= 0x2069) =>
                    text.Append(CultureInfo.InvariantCulture, $"\\u{rune.Value:x4}"),
                _ => text.Append(pair[..rune.EncodeToUtf16(pair)]),
            };
        }

        return text.ToString();
    }
}
