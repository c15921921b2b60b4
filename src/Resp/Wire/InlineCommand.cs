using System.Globalization;

namespace DistCuckoo.Resp.Wire;

/// <summary>A command as typed into telnet: words, which may be in double quotes with escapes, or in single quotes.</summary>
internal static class InlineCommand
{
    private static ReadOnlySpan<byte> Spaces => " \t\r\v\f"u8;

    /// <summary>Appends the words to <paramref name="bytes"/>, and where each ends to <paramref name="ends"/>.</summary>
    public static void Split(ReadOnlySpan<byte> line, ByteWriter bytes, List<int> ends)
    {
        while (!(line = line.TrimStart(Spaces)).IsEmpty)
        {
            int stop = line.IndexOfAny(" \t\r\"'"u8);
            bytes.WriteRaw(stop < 0 ? line : line[..stop]);
            line = stop < 0 ? default : line[stop..];
            if (line is [(byte)'"' or (byte)'\'', ..])
            {
                line = Unquote(line[1..], quote: line[0], bytes);
            }

            ends.Add(bytes.Length);
        }
    }

    /// <summary>Returns what follows the closing quote.</summary>
    private static ReadOnlySpan<byte> Unquote(ReadOnlySpan<byte> text, byte quote, ByteWriter bytes)
    {
        while (!text.IsEmpty && text[0] != quote)
        {
            (byte meant, int length) = text switch
            {
                [(byte)'\\', (byte)'\'', ..] => (text[1], 2),
                _ when quote == '\'' => (text[0], 1),
                [(byte)'\\', (byte)'x', _, _, ..]
                    when byte.TryParse(text[2..4], NumberStyles.AllowHexSpecifier, null, out byte coded) => (coded, 4),
                [(byte)'\\', var escaped, ..] =>
                    ("nrtba"u8.IndexOf(escaped) is >= 0 and var at ? "\n\r\t\b\a"u8[at] : escaped, 2),
                _ => (text[0], 1),
            };
            bytes.WriteByte(meant);
            text = text[length..];
        }

        return text is [_] || (text is [_, var next, ..] && Spaces.Contains(next))
            ? text[1..]
            : throw new ProtocolException("unbalanced quotes in request");
    }
}
