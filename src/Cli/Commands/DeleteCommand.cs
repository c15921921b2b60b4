using System.CommandLine;
using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Commands;

internal static class DeleteCommand
{
    private const int BarSteps = 1000;

    public static Command Define(Session session)
    {
        var keys = new Argument<string[]>("KEY")
        {
            Description = "The keys. Put -- before them if one starts with --.",
            Arity = ArgumentArity.ZeroOrMore,
        };
        var prefix = new Option<string>("--prefix") { Description = "Every key that starts with this.", HelpName = "P" };
        var all = new Option<bool>("--all") { Description = "Every key of the table.", Arity = ArgumentArity.Zero };
        Option<string> ifValue = KeyCommands.NewIfValueOption();
        return session.Handle(new Command("delete", "Remove keys.") { keys, prefix, all, ifValue, session.Escaped }, parsed =>
            (parsed.GetValue(keys) ?? [], parsed.GetValue(prefix), parsed.GetValue(all), parsed.GetValue(ifValue)) switch
            {
                ([], null, false, _) => throw new CommandException("KEY is missing. See `distcuckoo delete --help`."),
                ([var key], null, false, { } old) => DeleteIfAsync(session, session.ReadKey(key), session.ReadBytes(old)),
                (_, _, _, not null) => throw new CommandException("--if-value goes with exactly one key."),
                (var named, null, false, _) => DeleteAsync(session, [.. named.Select(session.ReadKey).Distinct()]),

                // In `delete --prefix "$p"` the variable may be unset.
                ([], "", false, _) => throw new CommandException("An empty prefix matches every key. For that, use --all."),
                ([], { } start, false, _) => DeleteByPrefixAsync(session, session.ReadKey(start)),
                ([], null, true, _) => DeleteByPrefixAsync(session, default),
                _ => throw new CommandException("Give only one of: keys, --prefix and --all."),
            });
    }

    private static async Task<ExitCode> DeleteIfAsync(Session session, Key key, byte[] expected)
    {
        IDistCuckooClient table = await session.ConnectAsync();
        return await KeyCommands.WriteAsync(table.CompareAndDeleteAsync(key, expected, session.Cancellation))
            ? ExitCode.Success
            : throw KeyCommands.Differs(key);
    }

    private static async Task<ExitCode> DeleteAsync(Session session, Key[] keys)
    {
        IDistCuckooClient table = await session.ConnectAsync();
        long deleted = await KeyCommands.WriteAsync(table.DeleteManyAsync(keys, session.Cancellation));
        string tally = $"Deleted {deleted:N0} of {keys.Length:N0} keys. The rest were absent.";
        return deleted == keys.Length ? ExitCode.Success
            : keys is [var only] ? throw KeyCommands.Absent(only)
            : throw new CommandException(tally, ExitCode.Absent);
    }

    private static async Task<ExitCode> DeleteByPrefixAsync(Session session, Key prefix)
    {
        var table = (DistCuckooClient)await session.ConnectAsync();
        long deleted = 0;
        try
        {
            await ProgressBar.ShowAsync(session.Terminal, "Deleting", bar => table.DeleteByPrefixAsync(
                prefix,
                (count, searched) => bar.Report((long)(searched * BarSteps), BarSteps, Words.Count(deleted = count, "key")),
                session.Cancellation));
        }
        catch (Exception error)
        {
            throw CommandException.From(error, $"Deleted at least {Words.Count(deleted, "key")}. Run it again to finish.");
        }

        session.Terminal.Print($"Deleted {Words.Count(deleted, "key")}.");
        return ExitCode.Success;
    }
}
