using DistCuckoo.Faults.Checking;
using DistCuckoo.Faults.Rig;
using DistCuckoo.Protocol;
using DistCuckoo.Storage;

namespace DistCuckoo.Faults.Scenarios;

/// <summary>
/// PostgreSQL changes under the silos. One silo knows a single address, which the proxy moves; the others know both servers.
/// </summary>
internal static class Failovers
{
    /// <summary>The old primary stays up as a standby, and the one address moves late.</summary>
    public static Task<string> Switchover(Stage stage) => stage.WithNoFailedCallAsync("A switchover", async () =>
    {
        PostgresServer standby = await stage.Store.StartStandbyAsync();
        await stage.Store.Server.DemoteAsync();
        await using PostgresServer demoted = await stage.Store.PromoteAsync(standby);
        await stage.WaitUpToAsync(leases: 1);
        stage.Cluster.StoreProxy.Retarget(standby.Port);
        await WriteToEveryShardAsync(stage);
    });

    public static Task<string> Synchronous(Stage stage) => stage.WithNoFailedCallAsync("A synchronous failover", async () =>
    {
        PostgresServer standby = await stage.Store.StartStandbyAsync();
        await stage.Store.Server.SetAsync("synchronous_standby_names", "*");
        await stage.Store.Server.RunSqlAsync("CHECKPOINT");
        await WriteToEveryShardAsync(stage);
        await FailOverAsync(stage, standby);
    });

    /// <summary>The standby lacks writes and, at times, a move or a split. The owners live, so nothing may be lost.</summary>
    public static async Task<string> Asynchronous(Stage stage)
    {
        Target target = await stage.ChooseAsync();
        PostgresServer standby = await stage.Store.StartStandbyAsync();
        await standby.StopStreamingAsync();
        string lacking = stage.OneOf("writes", "a snapshot", "a split");
        if (lacking == "a snapshot")
        {
            await Damage.PrepareAsync(stage, target.Shard);
        }
        else if (lacking == "a split")
        {
            IDistCuckooAdmin admin = stage.Cluster.Client.Admin;
            await Maintenance.FinishAsync(stage, await Maintenance.StartAsync(admin.StartSplitAsync(target.Shard.Number)));
            await stage.Cluster.SettleAsync(balanced: true);
        }

        await Expect.Answer(stage.Patient.SetAsync(target.Key));
        await FailOverAsync(stage, standby);

        // Only a new owner shows what the store has.
        target.Owner.Kill();
        await Expect.Answer(stage.Patient.GetAsync(target.Key));
        return $"lacking {lacking}, then killed {target.Owner}";
    }

    /// <summary>An owner dies with the primary. The others have seen its writes, and must not serve the shard without.</summary>
    public static async Task<string> AsynchronousWithCrash(Stage stage)
    {
        await stage.Workload.StopAsync();
        Target target = await stage.ChooseAsync();
        PostgresServer standby = await stage.Store.StartStandbyAsync();
        await standby.StopStreamingAsync();
        await Expect.Answer(stage.Patient.SetAsync(target.Key));
        foreach (HostedSilo silo in stage.Cluster.Silos)
        {
            // A silo reads the store to answer this.
            await using IDistCuckooClient client = await Cluster.ConnectAsync(Stage.PatientOptions(silo.Gateway));
            await Cluster.RetryAsync(() => client.Admin.GetStatusAsync());
        }

        await stage.Store.CrashAsync();
        target.Owner.Kill();
        PostgresServer former = await stage.Store.PromoteAsync(standby);
        stage.Cluster.StoreProxy.Retarget(standby.Port);
        await Eventually.True(
            async () => await stage.Cluster.OwnerOfAsync(target.Shard) != target.Owner, Cluster.PatienceSeconds);
        await Eventually.True(
            async () =>
            {
                Call read = await stage.Impatient.GetAsync(target.Key);
                Expect.That(read.Ending != Ending.Answered, $"A shard that has gone back was served: {read}");
                return read.Error.Contains("The store has gone back");
            },
            Cluster.PatienceSeconds);

        // The manual's way back, when the old primary's disk has survived.
        Array.ForEach([.. stage.Cluster.Silos.Where(silo => silo.IsStarted)], silo => silo.Kill());
        await former.ResumeAsync();
        await stage.Store.Use(former).DisposeAsync();
        stage.Cluster.StoreProxy.Retarget(former.Port);
        stage.Cluster.StartStopped();
        await Expect.Answer(stage.Patient.GetAsync(target.Key));
        return $"killed {target.Owner}";
    }

    /// <summary>Every other connection of one silo reaches a standby that is behind, while that silo takes over shards.</summary>
    public static async Task<string> ReachStandby(Stage stage)
    {
        Target target = await stage.ChooseAsync(on: stage.OneOf(stage.Cluster.Silos[1..]));
        await using PostgresServer standby = await stage.Store.StartStandbyAsync();
        await standby.StopStreamingAsync();
        await WriteToEveryShardAsync(stage);

        stage.Cluster.StoreProxy.Retarget(standby.Port, stage.Store.Server.Port);
        await stage.Store.ExecuteAsync(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'distcuckoo'");
        await target.Owner.TerminateAsync();
        await WriteToEveryShardAsync(stage);
        stage.Cluster.StoreProxy.Retarget(stage.Store.Server.Port);
        return $"stopped {target.Owner}";
    }

    /// <summary>The database is empty, then holds another store, and in the end the right one again.</summary>
    public static async Task<string> Replace(Stage stage)
    {
        Target target = await stage.ChooseAsync();
        await stage.Store.ExecuteAsync("ALTER SCHEMA public RENAME TO kept; CREATE SCHEMA public");
        await ExpectRefusalAsync("no longer holds the store");
        Store.Open(StoreServer.UrlAt(stage.Store.Server.Port) + "?options=-csearch_path%3Dpublic", shards: 16).Dispose();
        await ExpectRefusalAsync("another store");
        Expect.That(!await stage.Store.HasAsync("distcuckoo_leases"), "A silo has joined the other store.");

        await stage.Store.ExecuteAsync("DROP SCHEMA public CASCADE; ALTER SCHEMA kept RENAME TO public");
        await Expect.Answer(stage.Patient.IncrementAsync(target.Key));
        return "";

        Task ExpectRefusalAsync(string cause) => Eventually.True(
            async () =>
            {
                Call write = await stage.Impatient.SetAsync(stage.Cluster.NewKeyIn(target.Shard));
                Expect.That(write.Ending != Ending.Answered, $"A write was acknowledged without its store: {write}");
                return write.Error.Contains(cause);
            },
            Cluster.PatienceSeconds);
    }

    private static async Task FailOverAsync(Stage stage, PostgresServer standby)
    {
        await stage.Store.CrashAsync();
        await (await stage.Store.PromoteAsync(standby)).DisposeAsync();
        stage.Cluster.StoreProxy.Retarget(standby.Port);
        await WriteToEveryShardAsync(stage);
    }

    /// <summary>A shard takes a write only once the store has all that came before.</summary>
    private static async Task WriteToEveryShardAsync(Stage stage)
    {
        ClusterStatus status = await Cluster.RetryAsync(() => stage.Cluster.Client.Admin.GetStatusAsync());
        ShardId[] shards = [.. status.Shards.Select(shard => new ShardId(shard.Id))];

        // The store may be about to get back the halves of one that it lists.
        await Task.WhenAll(shards.SelectMany(shard => (ShardId[])[shard.Lower, shard.Upper])
            .Select(part => Expect.Answer(stage.Patient.IncrementAsync(stage.Cluster.NewKeyIn(part)))));
    }
}
