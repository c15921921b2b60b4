using System.Text;
using System.Text.Unicode;
using DistCuckoo.Cli.Importing;
using DistCuckoo.Cli.Output;
using DistCuckoo.Protocol;

namespace DistCuckoo.Cli.Reading;

/// <summary>A file as UTF-8, however it was saved or packed. This is the one place that knows about encodings.</summary>
internal sealed class InputText
{
    /// <summary>Room for the largest key and value with every quote doubled.</summary>
    public const int LongestLine = (2 * (Limits.KeyBytes + Limits.ValueBytes)) + 1024;

    /// <summary>Room for them with every byte escaped in six.</summary>
    public const int LongestEscapedLine = 3 * LongestLine;

    /// <summary>
    /// Stands for bytes that do not decode. An exception would come a whole buffer early; this is found in its own line.
    /// </summary>
    private const string Undecodable = "\uFDD0\uFFFF\uFDEF";

    private static readonly byte[] UndecodableBytes = Encoding.UTF8.GetBytes(Undecodable);

    private readonly PeekableStream _raw;
    private readonly Encoding _encoding;

    public InputText(PeekableStream raw, string? encodingName)
    {
        Encoding? named = encodingName is null ? null : Find(encodingName);
        _raw = raw;
        PeekableStream plain = GzipInput.Starts(raw.Peek(2).Span) ? new PeekableStream(new GzipInput(raw)) : raw;
        ReadOnlySpan<byte> head = plain.Peek(512).Span;
        OtherFormats.RefuseBinary(head);
        Encoding? marked = FromByteOrderMark(head);
        _encoding = (Encoding)(marked ?? named ?? FromZeroBytes(head) ?? Encoding.UTF8).Clone();
        _encoding.DecoderFallback = new DecoderReplacementFallback(Undecodable);
        plain.Advance(marked?.Preamble.Length ?? 0);
        Stream = IsUtf8
            ? plain
            : new PeekableStream(Encoding.CreateTranscodingStream(plain, _encoding, Encoding.UTF8, leaveOpen: true));
    }

    public PeekableStream Stream { get; }

    /// <summary>How many lines <see cref="TryReadLine"/> has taken.</summary>
    public long LinesRead { get; private set; }

    /// <summary>How much of the file has been read, in its own bytes.</summary>
    public long BytesRead => _raw.Taken;

    private bool IsUtf8 => _encoding.CodePage == Encoding.UTF8.CodePage;

    public static CommandException TooLong(long line) =>
        Row.Bad(line, "It is longer than a key of 8 KiB and a value of 16 MiB can be. A quote may be left open.");

    public bool TryReadLine(out ReadOnlyMemory<byte> line)
    {
        if (!Stream.TryReadLine(LongestLine, out line))
        {
            return false;
        }

        LinesRead++;
        return line.Length <= LongestLine ? true : throw TooLong(LinesRead);
    }

    /// <summary>Refuses a row that did not decode, since guessing a code page would store wrong keys unnoticed.</summary>
    public void Check(ReadOnlySpan<byte> row, long line)
    {
        if (IsUtf8 ? !Utf8.IsValid(row) : row.IndexOf(UndecodableBytes) >= 0)
        {
            throw Row.Bad(
                line,
                $"It is not valid {_encoding.WebName.ToUpperInvariant()}. Name its encoding, as in --encoding windows-1252.");
        }
    }

    private static Encoding Find(string name)
    {
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
        string bare = name.ToLowerInvariant().Replace("-", "").Replace("_", "");
        try
        {
            return bare switch
            {
                "utf8" or "utf8sig" => Encoding.UTF8,
                "utf16" or "utf16le" => Encoding.Unicode,
                "utf16be" => Encoding.BigEndianUnicode,
                "latin1" => Encoding.Latin1,
                _ when int.TryParse(bare.Replace("windows", "").Replace("cp", ""), out int page) && page > 0 =>
                    Encoding.GetEncoding(page),
                _ => Encoding.GetEncoding(name),
            };
        }
        catch (Exception error) when (error is ArgumentException or NotSupportedException)
        {
            throw new CommandException(
                $"--encoding must be a name such as windows-1252, shift_jis or utf-16le, not {Words.Quote(name)}.");
        }
    }

    private static Encoding? FromByteOrderMark(ReadOnlySpan<byte> head) => head switch
    {
        [0xef, 0xbb, 0xbf, ..] => Encoding.UTF8,
        [0xff, 0xfe, 0, 0, ..] => Encoding.UTF32,
        [0, 0, 0xfe, 0xff, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: true),
        [0xff, 0xfe, ..] => Encoding.Unicode,
        [0xfe, 0xff, ..] => Encoding.BigEndianUnicode,
        _ => null,
    };

    /// <summary>UTF-16 without a mark can pass for UTF-8, but has a zero on one side of each ASCII character.</summary>
    private static Encoding? FromZeroBytes(ReadOnlySpan<byte> head)
    {
        Span<int> zeros = [0, 0];
        for (int i = 0; i < head.Length; i++)
        {
            zeros[i % 2] += head[i] == 0 ? 1 : 0;
        }

        int enough = Math.Max(2, head.Length / 8);
        return zeros switch
        {
            [var even, var odd] when odd >= enough && odd > 8 * even => Encoding.Unicode,
            [var even, var odd] when even >= enough && even > 8 * odd => Encoding.BigEndianUnicode,
            [var even, var odd] when even + odd >= 2 * enough =>
                throw new CommandException("The input does not look like text. If it is, name its encoding with --encoding."),
            _ => null,
        };
    }
}
