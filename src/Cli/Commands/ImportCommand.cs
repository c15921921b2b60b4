using System.CommandLine;
using System.Globalization;
using DistCuckoo.Cli.Importing;
using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Commands;

internal static class ImportCommand
{
    public static Command Define(Session session)
    {
        var file = new Argument<string>("FILE") { Description = "The file to read, or - for standard input." };
        Option<string> key = Text("--key", "COLUMN", "The keys' column: a header name, or a number from 1.");
        Option<string> value = Text("--value", "COLUMN", "The values' column.");
        var noHeader = new Option<bool>("--no-header") { Description = "The first row is data." };
        Option<string> format = Text("--format", "csv|tsv|lines|jsonl", "In tsv and lines, a quote is plain text.");
        Option<string> delimiter = Text("--delimiter", "CHAR", "What parts the columns: one ASCII character, or `tab`.");
        Option<string> encoding = Text("--encoding", "NAME", "Such as windows-1252, for a file that is not UTF-8 or UTF-16.");
        Option<string> skip = Text("--skip", "N", "Leave out the first N lines, such as a title.");
        var trim = new Option<bool>("--trim") { Description = "Remove spaces around fields." };
        var command = new Command("import", "Store the entries of a CSV, TSV or JSON Lines file.")
        {
            file, key, value, noHeader, format, delimiter, encoding, skip, trim,
        };
        return session.Handle(command, parsed => RunAsync(session, parsed.GetRequiredValue(file), new ImportOptions
        {
            Key = parsed.GetValue(key),
            Value = parsed.GetValue(value),
            HasHeader = !parsed.GetValue(noHeader),
            Format = ReadFormat(parsed.GetValue(format)),
            Delimiter = ReadDelimiter(parsed.GetValue(delimiter)),
            Encoding = parsed.GetValue(encoding),
            Skip = ReadSkip(parsed.GetValue(skip)),
            Trim = parsed.GetValue(trim),
        }));
    }

    private static async Task<ExitCode> RunAsync(Session session, string path, ImportOptions options)
    {
        Terminal terminal = session.Terminal;
        await using Stream? file = path == "-" ? null : await session.RunBlockingAsync(() => OpenFile(path));
        ImportSource source = await session.RunBlockingAsync(() => ImportSource.Open(file ?? terminal.Input, path, options));
        source.Notes.ForEach(terminal.Note);
        var importer = new Importer((await session.ConnectAsync()).Admin.ImportAsync);
        long length = file is { CanSeek: true } ? file.Length : 0;
        await ProgressBar.ShowAsync(terminal, "Importing", visible: file is not null || !terminal.InputIsTerminal, work: bar =>
            importer.RunAsync(
                source.Rows,
                () => bar.Report(source.BytesRead, length, Words.Count(importer.Tally.Rows, "row")),
                session.Cancellation));
        foreach (string line in importer.Tally.Describe())
        {
            terminal.Print(line);
        }

        return ExitCode.Success;
    }

    private static FileStream OpenFile(string path)
    {
        try
        {
            return new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 0);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new CommandException($"Cannot read '{path}': {Words.FileProblem(error, path)}.");
        }
    }

    private static Option<string> Text(string name, string placeholder, string description) =>
        new(name) { HelpName = placeholder, Description = description };

    private static ImportFormat? ReadFormat(string? text) => text?.ToLowerInvariant() switch
    {
        null => null,
        "csv" => ImportFormat.Csv,
        "tsv" => ImportFormat.Tsv,
        "lines" => ImportFormat.Lines,
        "jsonl" or "ndjson" => ImportFormat.JsonLines,
        _ => throw new CommandException($"--format must be csv, tsv, lines or jsonl, not {Words.Quote(text)}."),
    };

    private static char? ReadDelimiter(string? text) => text switch
    {
        null => null,
        "tab" or "\\t" => '\t',
        [var single and not ('"' or '\r' or '\n')] when char.IsAscii(single) => single,
        _ => throw new CommandException(
            $"--delimiter must be `tab` or one ASCII character other than a quote, not {Words.Quote(text)}."),
    };

    private static long? ReadSkip(string? text) => text switch
    {
        null => null,
        _ when long.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out long lines) => lines,
        _ => throw new CommandException($"--skip must be a number of lines, not {Words.Quote(text)}."),
    };
}
