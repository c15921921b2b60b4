using System.Text;
using CsvHelper;

namespace DistCuckoo.Cli.Reading;

/// <summary>The start of a file, which can be read in several dialects until the stream itself is read.</summary>
internal sealed class Sample
{
    public const int MostRows = 1000;

    private const int FewestLines = 32;
    private const int UsualBytes = 256 * 1024;

    private readonly ReadOnlyMemory<byte> _bytes;
    private readonly bool _isCut;
    private readonly long _linesBefore;
    private readonly ImportOptions _options;

    public Sample(InputText text, ImportOptions options)
    {
        int size = UsualBytes;
        _bytes = text.Stream.Peek(size);
        while (_bytes.Length == size && size < InputText.LongestLine
            && Math.Max(_bytes.Span.Count((byte)'\n'), _bytes.Span.Count((byte)'\r')) < FewestLines)
        {
            size = Math.Min(4 * size, InputText.LongestLine);
            _bytes = text.Stream.Peek(size);
        }

        (_isCut, _linesBefore, _options) = (_bytes.Length == size, text.LinesRead, options);
        if (_isCut && _bytes.Span.LastIndexOfAny("\r\n"u8) is var end && (end >= 0 || !options.Escaped))
        {
            _bytes = end >= 0 ? _bytes[..(end + 1)] : throw InputText.TooLong(_linesBefore + 1);
        }
    }

    public List<SampleRow> Read(Dialect dialect)
    {
        List<SampleRow> rows = [];
        using var reader = new FieldReader(csv => CsvReader.Create(_bytes, csv), _linesBefore, dialect, _options);
        while (rows.Count < MostRows && reader.Read())
        {
            rows.Add(SampleRow.Of(reader));
        }

        if (_isCut && rows is [_, .., { Flaw: CsvMalformedReason.UnterminatedQuote }])
        {
            rows.RemoveAt(rows.Count - 1);
        }

        return rows;
    }
}

/// <summary>A row of the sample. Its text is cut short, since it serves only to match names and to be shown.</summary>
internal sealed record SampleRow(long Line, string Text, string[] Fields, CsvMalformedReason? Flaw)
{
    private const int LongestText = 1024;

    /// <summary>Room for the widest spreadsheet. A line of millions of delimiters must not cost a string for each.</summary>
    private const int MostFields = 64 * 1024;

    public bool HasQuote { get; private init; }

    public int QuotedFields { get; private init; }

    public bool HasEscapedQuotes { get; private init; }

    /// <summary>Whether a field holds a line break or a tab.</summary>
    public bool HasBreak { get; private init; }

    /// <summary>Whether the quotes leave it unclear where a field ends. One inside a field, as in 5" disk, does not.</summary>
    public bool IsBroken => Flaw is not (null or CsvMalformedReason.StrayQuote);

    /// <summary>The number of fields up to the last that is not empty.</summary>
    public int Filled => Array.FindLastIndex(Fields, text => text != "") + 1;

    public static SampleRow Of(FieldReader reader)
    {
        IEnumerable<int> columns = Enumerable.Range(0, Math.Min(reader.Count, MostFields));
        return new SampleRow(reader.Line, Shorten(reader.RawRow), [.. columns.Select(i => Shorten(reader[i]))], reader.Flaw)
        {
            HasQuote = reader.RawRow.Contains((byte)'"'),
            QuotedFields = columns.Count(i => reader.RawField(i) is [(byte)'"', .., (byte)'"']),
            HasEscapedQuotes = columns.Any(i => Dialect.HasEscapedQuotes(reader.RawField(i))),
            HasBreak = columns.Any(i => reader[i].ContainsAny("\t\r\n"u8)),
        };
    }

    public bool HasTextAt(int column) => column < Fields.Length && Fields[column] != "";

    public bool HasSpaceBefore(int column) => column < Fields.Length && Fields[column].StartsWith(' ');

    private static string Shorten(ReadOnlySpan<byte> text) => Encoding.UTF8.GetString(text[..Math.Min(text.Length, LongestText)]);
}
