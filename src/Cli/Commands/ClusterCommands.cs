using System.CommandLine;
using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Commands;

/// <summary>The commands that look at the cluster and its silos.</summary>
internal static class ClusterCommands
{
    public static Command Status(Session session)
    {
        var json = new Option<bool>("--json") { Description = "Write JSON instead of tables." };
        var check = new Option<bool>("--check") { Description = "Exit with 3 if calls are failing." };
        var command = new Command("status", "Show what is wrong, the silos, the shards and the latest rebuild or split.")
        {
            json,
            check,
        };
        return session.Handle(command, async parsed =>
        {
            IDistCuckooClient table = await session.ConnectAsync();
            ClusterStatus status = await table.Admin.GetStatusAsync(session.Cancellation);
            Action<Terminal, ClusterStatus> print = parsed.GetValue(json) ? StatusJson.Print : StatusReport.Print;
            print(session.Terminal, status);
            return parsed.GetValue(check) && StatusReport.Problems(status).Any(problem => problem.FailsCalls)
                ? ExitCode.Failed
                : ExitCode.Success;
        });
    }

    public static Command Verify(Session session) =>
        session.Handle(new Command("verify", "Check each shard's table, its stored checksums, and that they agree."), async _ =>
        {
            IDistCuckooAdmin admin = (await session.ConnectAsync()).Admin;
            int expected = (await admin.GetStatusAsync(session.Cancellation)).Shards.Count;
            List<ShardVerification> shards = [];
            try
            {
                await ProgressBar.ShowAsync(session.Terminal, "Verifying", async bar =>
                {
                    await foreach (ShardVerification shard in admin.VerifyAsync(session.Cancellation))
                    {
                        shards.Add(shard);
                        bar.Report(shards.Count, expected, $"{shards.Count} of {Words.Count(expected, "shard")}");
                    }
                });
            }
            finally
            {
                // What was found stands even if a later shard could not be asked.
                foreach (ShardVerification shard in shards.Where(shard => shard.Problem is not null))
                {
                    session.Terminal.Print($"Shard {shard.Shard}: {shard.Problem}");
                }
            }

            string all = Words.Count(shards.Count, "shard");
            if (shards.Count(shard => shard.Problem is not null) is > 0 and int bad)
            {
                throw new CommandException($"Found a problem in {bad} of {all}.", ExitCode.Failed);
            }

            session.Terminal.Print($"Verified {Words.Count(shards.Sum(shard => shard.Count), "key")} in {all}: all is sound.");
            return ExitCode.Success;
        });

    public static Command Drain(Session session)
    {
        var silo = new Argument<string>("SILO") { Description = "Its name or host, as `status` shows them." };
        return session.Handle(new Command("drain", "Move every shard off a silo, and wait for the end.") { silo }, async parsed =>
        {
            string name = parsed.GetRequiredValue(silo).Trim() is [_, ..] given
                ? given
                : throw new CommandException("SILO is empty.");
            IDistCuckooAdmin admin = (await session.ConnectAsync()).Admin;
            int most = 0;
            try
            {
                await ProgressBar.ShowAsync(session.Terminal, "Draining", bar => admin.DrainAsync(
                    name,
                    new InlineProgress<int>(left =>
                    {
                        most = Math.Max(most, left);
                        bar.Report(most - left, most, $"{Words.Count(left, "shard")} left");
                    }),
                    session.Cancellation));
            }
            catch (OperationCanceledException interrupted) when (most > 0)
            {
                throw CommandException.From(interrupted, "The silo goes on handing over its shards.");
            }

            session.Terminal.Print($"Drained {name}: it holds no shards, and takes none until it is restarted.");
            return ExitCode.Success;
        });
    }
}
