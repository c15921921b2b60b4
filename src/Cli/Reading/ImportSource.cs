using System.Text;
using System.Text.RegularExpressions;
using DistCuckoo.Cli.Importing;

namespace DistCuckoo.Cli.Reading;

/// <summary>An opened file: how it will be read, and its rows. A bad row throws when its turn comes.</summary>
internal sealed partial class ImportSource
{
    private const int HeadBytes = 4096;

    private readonly InputText _text;

    private ImportSource(InputText text, string path, ImportOptions options)
    {
        _text = text;
        while (text.LinesRead < options.Skip)
        {
            if (!text.TryReadLine(out _))
            {
                throw new CommandException($"--skip {options.Skip} is past the end: there are {text.LinesRead:N0} lines.");
            }
        }

        string extension = FileName.FormatExtension(path);
        string head = Encoding.UTF8.GetString(text.Stream.Peek(HeadBytes).Span);
        if (options is { Format: null, Delimiter: null, Escaped: false })
        {
            options = options with { Format = Recognize(path, extension, head) };
        }

        Rows = options.Format switch
        {
            ImportFormat.Json or ImportFormat.JsonLines or ImportFormat.JsonObject =>
                new JsonReader(text, options, Notes).ReadRows(),
            ImportFormat.Env => new EnvReader(text, Notes).ReadRows(),
            _ => OpenTable(extension, head, options),
        };
    }

    public Notes Notes { get; } = new();

    public IEnumerable<Row> Rows { get; }

    public long BytesRead => _text.BytesRead;

    public static ImportSource Open(Stream input, string path, ImportOptions options) =>
        new(new InputText(new PeekableStream(input), options.Encoding), path, options);

    /// <summary>Returns null for a table. JSON is known under any name, since an export can have any.</summary>
    private static ImportFormat? Recognize(string path, string extension, string head)
    {
        if (extension is ".jsonl" or ".ndjson")
        {
            return ImportFormat.JsonLines;
        }

        if (extension == ".json" || JsonStart().IsMatch(head))
        {
            return ImportFormat.Json;
        }

        if (extension == ".env" || Path.GetFileName(path).StartsWith(".env.", StringComparison.OrdinalIgnoreCase))
        {
            return ImportFormat.Env;
        }

        OtherFormats.RefuseText(extension, head);
        return null;
    }

    [GeneratedRegex("""^\s*((\[\s*)?\{\s*"[^"]*"\s*:|\[\s*["\[].*[,\]]\s*[\r\n]|\[\s*".*"\s*\]\s*$|(\[\s*\]|\{\s*\})\s*$)""")]
    private static partial Regex JsonStart();

    [GeneratedRegex("^\"?sep=([\t -!#-~])\"?[\r\n]", RegexOptions.IgnoreCase)]
    private static partial Regex ExcelHint();

    private IEnumerable<Row> OpenTable(string extension, string head, ImportOptions options)
    {
        if (options is { Format: not ImportFormat.Lines, Escaped: false } && ExcelHint().Match(head) is { Success: true } hint)
        {
            _text.TryReadLine(out _);
            options = options with { Delimiter = options.Delimiter ?? hint.Groups[1].Value[0] };
        }

        var sample = new Sample(_text, options);
        Dialect dialect = DialectDetector.Detect(sample, extension, options, Notes);
        return TableLayout.Find(sample.Read(dialect), dialect, options, Notes) is { } layout
            ? new TableReader(_text, dialect, layout, options, Notes).ReadRows()
            : [];
    }
}
