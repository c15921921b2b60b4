using System.CommandLine;
using DistCuckoo.Cli.Importing;
using DistCuckoo.Cli.Output;
using DistCuckoo.Cli.Reading;

namespace DistCuckoo.Cli.Commands;

internal static class ImportCommand
{
    public static Command Define(Session session)
    {
        var file = new Argument<string>("FILE")
        {
            Description = "The file to read, - for standard input, or redis://[user:password@]host:port[/db].",
        };
        var arguments = new ImportArguments();
        var noCheck = new Option<bool>("--no-check") { Description = "Store rows as they are read, up to the first bad one." };
        var command = new Command(
            "import", "Store the entries of a CSV, TSV, JSON or .env file, plain or in gzip, or a Redis server's strings.")
        {
            file,
        };
        foreach (Option option in arguments.All.Append(noCheck))
        {
            command.Add(option);
        }

        return session.Handle(command, async parsed =>
        {
            string path = parsed.GetRequiredValue(file);
            await (!RedisAddress.IsOne(path) ? ImportFileAsync(session, path, arguments.Read(parsed), !parsed.GetValue(noCheck))
                : arguments.All.FirstOrDefault(option => parsed.GetResult(option) is { Implicit: false }) is { } given
                    ? throw new CommandException($"{given.Name} is for files, not for a Redis server.")
                : ImportRedisAsync(session, path));
            return ExitCode.Success;
        });
    }

    private static async Task ImportRedisAsync(Session session, string address)
    {
        await using RedisSource source = await RedisSource
            .ConnectAsync(RedisAddress.Parse(address, session.Variable(RedisAddress.PasswordVariable)))
            .WaitAsync(session.Cancellation);
        ImportTally tally =
            await StoreAsync(session, source.Rows, () => (source.KeysRead, source.Keys), "key", showProgress: true);
        Print(session, source.Left.Describe().Prepend(tally.DescribeKeys()));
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
            ImportTally tally = await StoreAsync(session, source.Rows, () => (source.BytesRead, length), "row", showProgress);
            Print(session, tally.Describe());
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

    /// <summary>Stores rows from any source.</summary>
    private static async Task<ImportTally> StoreAsync(
        Session session, IEnumerable<Row> rows, Func<(long Done, long Total)> progress, string noun, bool showProgress)
    {
        var importer = new Importer((await session.ConnectAsync()).Admin.ImportAsync);
        await ProgressBar.ShowAsync(session.Terminal, "Importing", visible: showProgress, work: bar => importer.RunAsync(
            rows,
            () =>
            {
                (long done, long total) = progress();
                bar.Report(done, total, Words.Count(importer.Tally.Rows, noun));
            },
            session.Cancellation));
        return importer.Tally;
    }

    private static void Print(Session session, IEnumerable<string> lines)
    {
        foreach (string line in lines)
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
            string advice = path.Contains("://") ? " An address must start with redis:// or rediss://." : "";
            throw new CommandException($"Cannot read '{path}': {Words.FileProblem(error, path)}.{advice}");
        }
    }
}
