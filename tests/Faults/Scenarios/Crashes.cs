using DistCuckoo.Faults.Rig;
using DistCuckoo.Protocol;

namespace DistCuckoo.Faults.Scenarios;

/// <summary>Silos that end, by SIGKILL or by SIGTERM. Those left stopped are started again after the scenario.</summary>
internal static class Crashes
{
    /// <summary>It does not wait for balance, so it also hits the moves that the last fault set off.</summary>
    public static async Task<string> KillOne(Stage stage)
    {
        await stage.WaitUpToAsync(leases: 0.2);
        HostedSilo silo = stage.OneOf(stage.Cluster.Silos);
        silo.Kill();
        await stage.WaitUpToAsync(leases: 1.5);
        return $"{silo}";
    }

    public static async Task<string> KillAll(Stage stage)
    {
        await stage.WaitUpToAsync(leases: 0.2);
        Array.ForEach(stage.Cluster.Silos, silo => silo.Kill());
        return "";
    }

    public static async Task<string> KillInSnapshot(Stage stage)
    {
        Target target = await stage.ChooseAsync();
        (string step, string when, string condition) = stage.OneOf(
            ("between two chunks", "AFTER INSERT ON distcuckoo_snapshots", $"NEW.shard = {target.Shard} AND NEW.chunk = 2"),
            ("before the old log is deleted", "AFTER DELETE ON distcuckoo_log", $"OLD.shard = {target.Shard}"));
        await using Tripwire wire = await Tripwire.SetAsync(stage.Store, when, condition);
        await stage.ChurnAsync(target.Shard, until: wire.IsTrippedAsync);
        HostedSilo owner = await stage.Cluster.OwnerOfAsync(target.Shard) ?? target.Owner;
        return $"shard {target.Shard}, {step}: {stage.KillOneOrAll(owner)}";
    }

    public static async Task<string> KillInRecovery(Stage stage)
    {
        Target target = await stage.ChooseAsync();
        ShardId[] orphans = await stage.Cluster.ShardsOfAsync(target.Owner);
        target.Owner.Kill();

        // A successor can take a shard and read its snapshot, but not its log.
        await using IAsyncDisposable log = await stage.Store.LockAsync("LOCK TABLE distcuckoo_log");
        HostedSilo? successor = null;
        await Eventually.True(
            async () => (successor = (await Task.WhenAll(orphans.Select(stage.Cluster.OwnerOfAsync)))
                .FirstOrDefault(owner => owner is not null && owner != target.Owner)) is not null,
            Cluster.PatienceSeconds);
        return $"killed {target.Owner}, then {stage.KillOneOrAll(successor)}";
    }

    public static Task<string> RollingRestart(Stage stage) => stage.WithNoFailedCallAsync("A rolling restart", async () =>
    {
        foreach (HostedSilo silo in stage.Cluster.Silos)
        {
            await silo.TerminateAsync();
            await stage.Cluster.SettleAsync();
        }
    });
}
