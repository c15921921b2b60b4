using System.Text;
using CsvHelper;

namespace DistCuckoo.Cli.Importing;

/// <summary>The start of a file, which can be read in several dialects without taking it from the stream.</summary>
internal sealed class Sample
{
    public const int MostRows = 1000;

    private const int FewestLines = 32;
    private const int UsualBytes = 256 * 1024;
    private const int MostBytes = 64 * 1024 * 1024;

    private readonly byte[] _bytes;
    private readonly bool _isCut;
    private readonly long _linesBefore;
    private readonly bool _trim;

    public Sample(InputText text, bool trim)
    {
        int size = UsualBytes;
        ReadOnlySpan<byte> head = text.Stream.Peek(size).Span;
        while (head.Length == size && size < MostBytes && Math.Max(head.Count((byte)'\n'), head.Count((byte)'\r')) < FewestLines)
        {
            size *= 4;
            head = text.Stream.Peek(size).Span;
        }

        (_bytes, _isCut, _linesBefore, _trim) = (head.ToArray(), head.Length == size, text.LinesRead, trim);
    }

    public List<SampleRow> Read(Dialect dialect)
    {
        List<SampleRow> rows = [];
        using var reader = new FieldReader(new MemoryStream(_bytes), _linesBefore, dialect, _trim);
        while (rows.Count <= MostRows && reader.Read())
        {
            rows.Add(SampleRow.Of(reader));
        }

        if ((_isCut || rows.Count > MostRows) && rows.Count > 1)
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
        IEnumerable<int> columns = Enumerable.Range(0, reader.Count);
        return new SampleRow(reader.Line, Shorten(reader.RawRow), [.. columns.Select(i => Shorten(reader[i]))], reader.Flaw)
        {
            HasQuote = reader.RawRow.Contains((byte)'"'),
            QuotedFields = columns.Count(i => reader.RawField(i) is [(byte)'"', .., (byte)'"']),
            HasEscapedQuotes = columns.Any(i => Dialect.HasEscapedQuotes(reader.RawField(i))),
            HasBreak = columns.Any(i => reader[i].ContainsAny("\t\r\n"u8)),
        };
    }

    public bool HasTextAt(int column) => column < Fields.Length && Fields[column] != "";

    private static string Shorten(ReadOnlySpan<byte> text) => Encoding.UTF8.GetString(text[..Math.Min(text.Length, LongestText)]);
}
