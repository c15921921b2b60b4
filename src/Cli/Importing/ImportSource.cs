using System.Text;
using System.Text.RegularExpressions;

namespace DistCuckoo.Cli.Importing;

/// <summary>An opened file: how it will be read, and its rows. A bad row throws when its turn comes.</summary>
internal sealed partial class ImportSource
{
    private readonly InputText _text;

    private ImportSource(InputText text, string path, ImportOptions options)
    {
        _text = text;
        while (text.LinesRead < options.Skip && text.TryReadLine(out _))
        {
        }

        string extension = Path.GetExtension(path).ToLowerInvariant();
        string head = Encoding.UTF8.GetString(text.Stream.Peek(256).Span);
        bool isJson = options.Format is { } format
            ? format == ImportFormat.JsonLines
            : options.Delimiter is null && (extension is ".jsonl" or ".ndjson" or ".json" || JsonStart().IsMatch(head));
        if (isJson)
        {
            Rows = new JsonLinesReader(text, options).ReadRows();
            return;
        }

        if (options.Format != ImportFormat.Lines && ExcelHint().Match(head) is { Success: true } hint)
        {
            text.TryReadLine(out _);
            options = options with { Delimiter = options.Delimiter ?? hint.Groups[1].Value[0] };
        }

        var sample = new Sample(text, options.Trim);
        Dialect dialect = DialectDetector.Detect(sample, extension, options, Notes);
        Rows = TableLayout.Find(sample.Read(dialect), dialect, options, Notes) is { } layout
            ? new TableReader(text, dialect, layout, options.Trim).ReadRows()
            : [];
    }

    /// <summary>What was decided that the user should know, above all each line that is not taken as data.</summary>
    public List<string> Notes { get; } = [];

    public IEnumerable<Row> Rows { get; }

    public long BytesRead => _text.BytesRead;

    public static ImportSource Open(Stream input, string path, ImportOptions options) =>
        new(new InputText(new PeekableStream(input), options.Encoding), path, options);

    [GeneratedRegex("""^\s*(\[\s*)?\{\s*"[^"]*"\s*:""")]
    private static partial Regex JsonStart();

    [GeneratedRegex("^\"?sep=([\t -!#-~])\"?[\r\n]", RegexOptions.IgnoreCase)]
    private static partial Regex ExcelHint();
}
