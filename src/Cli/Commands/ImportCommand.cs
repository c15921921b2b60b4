using System.CommandLine;
using DistCuckoo.Cli.Importing;
using DistCuckoo.Cli.Output;
using DistCuckoo.Cli.Reading;

namespace DistCuckoo.Cli.Commands;

internal static class ImportCommand
{
    public static Command Define(Session session)
    {
        var file = new Argument<string>("FILE") { Description = "The file to read, or - for standard input." };
        var arguments = new ImportArguments();
        var noCheck = new Option<bool>("--no-check") { Description = "Store rows as they are read, up to the first bad one." };
        var command = new Command("import", "Store the entries of a CSV, TSV, JSON or .env file, plain or in gzip.") { file };
        foreach (Option option in arguments.All.Append(noCheck))
        {
            command.Add(option);
        }

        return session.Handle(command, async parsed =>
        {
            await ImportFileAsync(session, parsed.GetRequiredValue(file), arguments.Read(parsed), !parsed.GetValue(noCheck));
            return ExitCode.Success;
        });
    }

    private static async Task ImportFileAsync(Session session, string path, ImportOptions options, bool checkFirst)
    {
        Terminal terminal = session.Terminal;
        await using Stream? file = path == "-" ? null : await session.RunBlockingAsync(() => OpenFile(path));
        Stream input = file ?? terminal.Input;
        bool showProgress = file is not null || !terminal.InputIsTerminal;
        await using RereadableInput? rereadable = checkFirst ? new RereadableInput(input) : null;
        if (rereadable is not null)
        {
            await CheckAsync(session, () => ImportSource.Open(rereadable, path, options), LengthOf(input), showProgress);
            input = rereadable.Rewind();
        }

        long length = LengthOf(input);
        ImportSource source = await session.RunBlockingAsync(() => ImportSource.Open(input, path, options));
        try
        {
            await StoreAsync(session, source.Rows, () => (source.BytesRead, length), showProgress);
        }
        finally
        {
            if (!checkFirst)
            {
                source.Notes.Take().ForEach(terminal.Note);
            }
        }
    }

    /// <summary>Reads every row, so that a flaw anywhere in the file is found while the table is as it was.</summary>
    private static async Task CheckAsync(Session session, Func<ImportSource> open, long length, bool showProgress)
    {
        try
        {
            ImportSource source = await session.RunBlockingAsync(open);
            await ProgressBar.ShowAsync(session.Terminal, "Checking", visible: showProgress, work: bar =>
                session.RunBlockingAsync(() =>
                {
                    long rows = 0;
                    foreach (Row _ in source.Rows)
                    {
                        if (++rows % Importer.BatchRows == 0)
                        {
                            session.Cancellation.ThrowIfCancellationRequested();
                            bar.Report(source.BytesRead, length, Words.Count(rows, "row"));
                        }
                    }

                    return rows;
                }));
            source.Notes.Take().ForEach(session.Terminal.Note);
        }
        catch (Exception error)
        {
            throw CommandException.From(error, "Nothing was stored.");
        }
    }

    /// <summary>Stores rows from any source, and prints what became of them.</summary>
    private static async Task StoreAsync(
        Session session, IEnumerable<Row> rows, Func<(long Done, long Total)> progress, bool showProgress)
    {
        var importer = new Importer((await session.ConnectAsync()).Admin.ImportAsync);
        await ProgressBar.ShowAsync(session.Terminal, "Importing", visible: showProgress, work: bar => importer.RunAsync(
            rows,
            () =>
            {
                (long done, long total) = progress();
                bar.Report(done, total, Words.Count(importer.Tally.Rows, "row"));
            },
            session.Cancellation));
        foreach (string line in importer.Tally.Describe())
        {
            session.Terminal.Print(line);
        }
    }

    private static long LengthOf(Stream input) => input.CanSeek ? input.Length : 0;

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
}
