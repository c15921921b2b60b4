using System.CommandLine;
using System.Globalization;
using DistCuckoo.Cli.Output;
using DistCuckoo.Protocol;

namespace DistCuckoo.Cli.Commands;

/// <summary>The commands that start and steer rebuilds and splits. The cluster runs one of either at a time.</summary>
internal static class MaintenanceCommands
{
    public static Command Rebuild(Session session) => new("rebuild", "Rebuild shards one at a time, while they serve.")
    {
        Start(session),
        Report(session, "status", "Show the latest rebuild or split.", admin => admin.GetMaintenanceAsync(session.Cancellation)),
        Report(
            session,
            "pause",
            "Pause the rebuild or split under way, after its current shard.",
            async admin => await admin.PauseMaintenanceAsync(session.Cancellation)),
        Report(
            session,
            "resume",
            "Resume the paused rebuild or split.",
            async admin => await admin.ResumeMaintenanceAsync(session.Cancellation)),
        Report(
            session,
            "cancel",
            "Cancel the rebuild or split under way, after its current shard.",
            async admin => await admin.CancelMaintenanceAsync(session.Cancellation)),
    };

    public static Command Split(Session session)
    {
        (Option<string> shard, Option<bool> detach) = NewOptions();
        var command = new Command("split", "Split every shard in two, or one, while they serve.") { shard, detach };
        return session.Handle(command, parsed =>
        {
            int? only = ReadShard(parsed.GetValue(shard));
            return RunAsync(session, parsed.GetValue(detach), admin => admin.StartSplitAsync(only, session.Cancellation));
        });
    }

    private static Command Start(Session session)
    {
        (Option<string> shard, Option<bool> detach) = NewOptions();
        var load = new Option<string>("--load")
        {
            Description = $"Keys per slot afterwards, from {Limits.LowestRebuildLoad} to {Limits.HighestRebuildLoad}. "
                + "The shards keep it until their next rebuild. Default: the silos' --load.",
            HelpName = "LOAD",
        };
        var command = new Command("start", "Give every shard, or one, a new seed and the right size.") { shard, load, detach };
        return session.Handle(command, parsed =>
        {
            int? only = ReadShard(parsed.GetValue(shard));
            double? asked = parsed.GetValue(load) is { } text ? ReadLoad(text) : null;
            return RunAsync(session, parsed.GetValue(detach), async admin => await admin.StartRebuildAsync(
                only,
                asked ?? (await admin.GetStatusAsync(session.Cancellation)).UsualLoad ?? Limits.DefaultRebuildLoad,
                session.Cancellation));
        });
    }

    private static Command Report(
        Session session, string name, string description, Func<IDistCuckooAdmin, Task<MaintenanceStatus?>> ask) =>
        session.Handle(new Command(name, description), async _ =>
        {
            if (await ask((await session.ConnectAsync()).Admin) is { } status)
            {
                MaintenanceReport.Print(session.Terminal, status);
            }
            else
            {
                session.Terminal.Print("There has been no rebuild or split.");
            }

            return ExitCode.Success;
        });

    private static async Task<ExitCode> RunAsync(
        Session session, bool detach, Func<IDistCuckooAdmin, Task<MaintenanceStart>> start)
    {
        IDistCuckooAdmin admin = (await session.ConnectAsync()).Admin;
        (bool started, MaintenanceStatus status) = await start(admin);
        if (started && !detach)
        {
            status = await WaitAsync(session, admin, status);
        }

        MaintenanceReport.Print(session.Terminal, status);
        string? problem = started
            ? MaintenanceReport.FindProblem(status)
            : $"A {Words.Of(status.Kind)} is already under way, so nothing was started. Wait, or run `rebuild cancel`.";
        return problem is null ? ExitCode.Success : throw new CommandException(problem, ExitCode.Failed);
    }

    private static async Task<MaintenanceStatus> WaitAsync(Session session, IDistCuckooAdmin admin, MaintenanceStatus status)
    {
        try
        {
            string title = status.Kind == MaintenanceKind.Split ? "Splitting" : "Rebuilding";
            await ProgressBar.ShowAsync(session.Terminal, title, async bar =>
            {
                var progress = new InlineProgress<MaintenanceStatus>(now => bar.Report(
                    now.Done.Count,
                    now.Done.Count + now.Pending.Count,
                    $"{MaintenanceReport.Progress(now)}, {Words.Of(now.State)}"));
                status = await admin.WaitForMaintenanceAsync(status.Id, progress, session.Cancellation);
            });
            return status;
        }
        catch (Exception error) when (error is OperationCanceledException or DistCuckooException)
        {
            throw CommandException.From(error, $"The {Words.Of(status.Kind)} goes on in the cluster: see `rebuild status`.");
        }
    }

    private static (Option<string> Shard, Option<bool> Detach) NewOptions() => (
        new("--shard") { Description = "Only this shard, as `status` numbers it.", HelpName = "ID" },
        new("--detach") { Description = "Return at once instead of waiting for the end." });

    private static int? ReadShard(string? text) => text switch
    {
        null => null,
        _ when int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out int shard) => shard,
        _ => throw new CommandException($"--shard must be a shard's number, as `status` shows it, not {Words.Quote(text)}."),
    };

    private static double ReadLoad(string text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double load)
        && load is >= Limits.LowestRebuildLoad and <= Limits.HighestRebuildLoad
            ? load
            : throw new CommandException(
                $"--load must be from {Limits.LowestRebuildLoad} to {Limits.HighestRebuildLoad}, not {Words.Quote(text)}.");
}
