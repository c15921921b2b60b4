using System.Globalization;
using DistCuckoo.Faults.Checking;
using DistCuckoo.Faults.Recording;
using DistCuckoo.Faults.Rig;

namespace DistCuckoo.Faults.Scenarios;

/// <summary>Locks whose holder or shard goes away. The history judges their tokens, and whether a holder knew in time.</summary>
internal static class Locks
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(Cluster.PatienceSeconds);

    public static async Task<string> PauseHolder(Stage stage)
    {
        Target target = await ChooseWithTrueClocksAsync(stage);
        TimeSpan asked = stage.History.Now;
        using var holder = new ChildProcess([.. Sandbox.Self, LockHolder.Command, stage.Cluster.Gateways, target.Key]);
        await Eventually.True(() => holder.Output != "", Cluster.PatienceSeconds);
        holder.Pause();
        TimeSpan granted = stage.History.Now;

        await stage.Patient.HoldAsync(target.Key, Patience, async () =>
        {
            holder.Resume();
            Expect.That(await holder.WaitForExitAsync() == 0, $"The holder failed: {holder.Output}");
            Expect.That(
                await stage.Patient.Client.TryLockAsync(target.Key, Patience) is null,
                "The old holder released the new one's lock.");
        }).WaitAsync(Patience);

        long[] printed = [.. holder.Output.Trim().Split('\n').Select(line => long.Parse(line, CultureInfo.InvariantCulture))];
        stage.History.Add(target.Key, new Hold("paused", printed[0], asked, granted, stage.History.At(printed[1])));
        return $"shard {target.Shard}";
    }

    /// <summary>A long lease has to outlast both, with its waiter. A short one runs out while its shard has no owner.</summary>
    public static async Task<string> SplitAndFailOver(Stage stage)
    {
        Target parent = await ChooseWithTrueClocksAsync(stage);
        Target half = parent with { Shard = parent.Shard.Lower };
        (string brief, string lasting) = (stage.Cluster.NewKeyIn(half.Shard), stage.Cluster.NewKeyIn(half.Shard));
        await stage.Patient.HoldAsync(brief, Patience, () => Task.CompletedTask);
        Task waiter = Task.CompletedTask;

        bool wasLost = await stage.Patient.HoldAsync(lasting, Patience, async () =>
        {
            waiter = stage.Patient.HoldAsync(lasting, Patience, () => Task.CompletedTask);
            Guid split = await Maintenance.StartAsync(stage.Cluster.Client.Admin.StartSplitAsync(parent.Shard.Number));
            await Maintenance.FinishAsync(stage, split);
            await stage.Cluster.SettleAsync(balanced: true);
            half = half with { Owner = await stage.Cluster.OwnerOfAsync(half.Shard) ?? half.Owner, Key = brief };
            await LoseInFailoverAsync(stage, half);
            Expect.That(!waiter.IsCompleted, "A waiter did not wait for the holder.");
        });

        Expect.That(!wasLost, "A lock with a long lease was lost.");
        await waiter.WaitAsync(Patience);
        return $"shard {parent.Shard}, then paused and killed {half.Owner}";
    }

    /// <summary>Renewals wait in the paused owner's socket, while a rival gets the lock from the successor.</summary>
    private static async Task LoseInFailoverAsync(Stage stage, Target target)
    {
        DistCuckooClientOptions options = Stage.PatientOptions(target.Owner.Gateway);
        options.AttemptTimeout = options.OperationTimeout / 2;
        await using Recorder loyal = await stage.ConnectAsync("loyal", options, target);
        bool wasLost = await loyal.HoldAsync(target.Key, LockHolder.Lease, async () =>
        {
            target.Owner.Pause();
            HostedSilo successor = await stage.Cluster.WaitForSuccessorAsync(target.Shard, target.Owner);
            await using Recorder rival = await stage.ConnectAsync("newcomer", Stage.PatientOptions(successor.Gateway), target);
            await rival.HoldAsync(target.Key, Patience, () => Task.CompletedTask).WaitAsync(Patience);
            target.Owner.Kill();
        });
        Expect.That(wasLost, "A holder was not told that another had taken its lock.");
    }

    /// <summary>A lease is an expiry, which a skewed clock would end early or drag out.</summary>
    private static Task<Target> ChooseWithTrueClocksAsync(Stage stage)
    {
        Array.ForEach([.. stage.Cluster.Silos.Where(silo => silo.IsStarted && silo.IsSkewed)], silo => silo.Kill());
        return stage.ChooseAsync();
    }
}
