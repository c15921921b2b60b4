using System.CommandLine;
using DistCuckoo.Cli.Exporting;
using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Commands;

internal static class ExportCommand
{
    public static Command Define(Session session)
    {
        var file = new Argument<string?>("FILE")
        {
            Description = "Replaced only once the export is whole. Without it, standard output.",
            Arity = ArgumentArity.ZeroOrOne,
        };
        var kind = new Option<string>("--format")
        {
            Description = "Without it, CSV if FILE ends in .csv or .csv.gz. A name that ends in .gz is compressed.",
            HelpName = "jsonl|csv",
        };
        var command = new Command("export", "Write every entry, with its expiry, as JSON Lines or CSV.") { file, kind };
        return session.Handle(command, async parsed =>
        {
            string path = parsed.GetValue(file) ?? "-";
            var format = ExportFormat.Choose(path, parsed.GetValue(kind));
            bool isOutput = path is "-" or "/dev/stdout" or "/dev/fd/1";
            await (isOutput ? ToOutputAsync(session, format) : ToFileAsync(session, format, path));
            return ExitCode.Success;
        });
    }

    private static async Task ToFileAsync(Session session, ExportFormat format, string path)
    {
        // Opening a named pipe waits for its reader.
        using ExportFile file = await session.RunBlockingAsync(() => ExportFile.Open(path));
        long count;
        try
        {
            count = await WriteAsync(session, format, file.Stream, showProgress: true);
            file.Commit();
        }
        catch (Exception error)
        {
            throw CommandException.From(error is IOException ? file.Explain(error) : error, file.Aftermath);
        }

        session.Terminal.Note($"Exported {Words.Count(count, "key")} to {path}, as {format.Name}.");
    }

    private static async Task ToOutputAsync(Session session, ExportFormat format)
    {
        Terminal terminal = session.Terminal;
        try
        {
            long count = await WriteAsync(session, format, terminal.Output, showProgress: !terminal.OutputIsTerminal);
            terminal.Note($"Exported {Words.Count(count, "key")}.");
        }
        catch (Exception error) when (!terminal.IsPipeClosed)
        {
            throw CommandException.From(error, "The export is incomplete.");
        }
    }

    private static async Task<long> WriteAsync(Session session, ExportFormat format, Stream output, bool showProgress)
    {
        IDistCuckooClient table = await session.ConnectAsync();
        showProgress &= session.Terminal.ErrorIsTerminal;
        long expected = showProgress ? await table.CountAsync(session.Cancellation) : 0;
        long count = 0;
        await ProgressBar.ShowAsync(
            session.Terminal, "Exporting", bar => format.WriteAsync(CountedAsync(bar), output), showProgress);
        return count;

        async IAsyncEnumerable<TableEntry> CountedAsync(ProgressBar bar)
        {
            await foreach (TableEntry entry in table.Admin.ExportAsync(session.Cancellation))
            {
                yield return entry;
                if (++count % 1024 == 0)
                {
                    bar.Report(count, expected, Words.Count(count, "key"));
                }
            }
        }
    }
}
