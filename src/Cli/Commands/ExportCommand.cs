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
        var command = new Command("export", "Write every entry, with its expiry, as JSON Lines.") { file };
        return session.Handle(command, async parsed =>
        {
            string path = parsed.GetValue(file) ?? "-";
            await (path is "-" or "/dev/stdout" or "/dev/fd/1" ? ToOutputAsync(session) : ToFileAsync(session, path));
            return ExitCode.Success;
        });
    }

    private static async Task ToFileAsync(Session session, string path)
    {
        // Opening a named pipe waits for its reader.
        using ExportFile file = await session.RunBlockingAsync(() => ExportFile.Open(path));
        long count;
        try
        {
            count = await WriteAsync(session, file.Stream, showProgress: true);
            file.Commit();
        }
        catch (Exception error)
        {
            throw CommandException.From(error is IOException ? file.Explain(error) : error, file.Aftermath);
        }

        session.Terminal.Note($"Exported {Words.Count(count, "key")} to {path}.");
    }

    private static async Task ToOutputAsync(Session session)
    {
        Terminal terminal = session.Terminal;
        try
        {
            long count = await WriteAsync(session, terminal.Output, showProgress: !terminal.OutputIsTerminal);
            terminal.Note($"Exported {Words.Count(count, "key")}.");
        }
        catch (Exception error) when (!terminal.IsPipeClosed)
        {
            throw CommandException.From(error, "The export is incomplete.");
        }
    }

    private static async Task<long> WriteAsync(Session session, Stream output, bool showProgress)
    {
        IDistCuckooClient table = await session.ConnectAsync();
        showProgress &= session.Terminal.ErrorIsTerminal;
        long expected = showProgress ? await table.CountAsync(session.Cancellation) : 0;
        long count = 0;
        using var lines = new JsonLinesWriter(output);
        await ProgressBar.ShowAsync(session.Terminal, "Exporting", visible: showProgress, work: async bar =>
        {
            await foreach (TableEntry entry in table.Admin.ExportAsync(session.Cancellation))
            {
                lines.Write(entry);
                if (++count % 1024 == 0)
                {
                    bar.Report(count, expected, Words.Count(count, "key"));
                }
            }
        });
        lines.Flush();
        return count;
    }
}
