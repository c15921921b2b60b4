using DistCuckoo.Faults.Rig;
using DistCuckoo.Protocol;

namespace DistCuckoo.Faults.Scenarios;

/// <summary>Deaths of the silo that is doing a step of a rebuild or split. The operation has to carry on by itself.</summary>
internal static class Maintenance
{
    public static async Task<string> KillInRebuild(Stage stage)
    {
        await stage.Cluster.SettleAsync(balanced: true);
        ShardId[] shards = await stage.Store.ShardsAsync();
        string? killed = null;
        while (killed is null)
        {
            int skip = stage.Random.Next(shards.Length / 2);
            Guid id = await StartAsync(stage.Cluster.Client.Admin.StartRebuildAsync());
            while (killed is null && await stage.Cluster.Client.Admin.GetMaintenanceAsync() is { HasEnded: false } plan)
            {
                killed = plan.Done.Count >= skip ? await TryKillInStepAsync(stage) : null;
                await Task.Delay(10);
            }

            MaintenanceStatus ended = await FinishAsync(stage, id);
            Expect.That(
                ended.Done.Select(step => new ShardId(step.Shard)).OrderBy(shard => shard.Number).SequenceEqual(shards),
                $"The rebuild did not do each shard once: {string.Join(", ", ended.Done.Select(step => step.Shard))}.");
        }

        return killed;
    }

    public static async Task<string> KillInSplit(Stage stage)
    {
        Target target = await stage.ChooseAsync();
        ShardId shard = target.Shard;
        (string step, string when, string condition) = stage.OneOf(
            ("with one half stored", "AFTER INSERT ON distcuckoo_snapshots", $"NEW.shard = {shard.Upper}"),
            ("in the swap", "AFTER DELETE ON distcuckoo_shards", $"OLD.id = {shard}"),
            ("after the swap", "AFTER DELETE ON distcuckoo_log", $"OLD.shard = {shard}"));
        await Expect.Answer(stage.Patient.IncrementAsync(target.Key));

        Guid id;
        string killed;
        await using (Tripwire wire = await Tripwire.SetAsync(stage.Store, when, condition))
        {
            id = await StartAsync(stage.Cluster.Client.Admin.StartSplitAsync(shard.Number));
            await Eventually.True(wire.IsTrippedAsync, Cluster.PatienceSeconds);
            killed = stage.KillOneOrAll(await stage.Cluster.OwnerOfAsync(shard) ?? target.Owner);
        }

        ShardId[] left = await FamilyAsync();
        Expect.That(
            left.SequenceEqual([shard]) || left.SequenceEqual([shard.Lower, shard.Upper]),
            $"A crash left {string.Join(", ", left)}.");
        await FinishAsync(stage, id);
        Expect.That(
            (await FamilyAsync()).SequenceEqual([shard.Lower, shard.Upper]), $"The split of shard {shard} did not carry on.");
        return $"shard {shard}, {step}: {killed}";

        Task<ShardId[]> FamilyAsync() => stage.Store.ShardsAsync($"id IN ({shard}, {shard.Lower}, {shard.Upper})");
    }

    public static async Task<Guid> StartAsync(Task<MaintenanceStart> request)
    {
        MaintenanceStart start = await request;
        Expect.That(start.Started, "An earlier rebuild or split is still under way.");
        return start.Status.Id;
    }

    public static async Task<MaintenanceStatus> FinishAsync(Stage stage, Guid id)
    {
        stage.Cluster.StartStopped();
        MaintenanceStatus ended = await Cluster.RetryAsync(() => stage.Cluster.Client.Admin.WaitForMaintenanceAsync(id))
            .WaitAsync(TimeSpan.FromSeconds(Cluster.PatienceSeconds));
        Expect.That(
            ended.State == MaintenanceState.Completed && ended.Done.All(step => step.Problem is null),
            $"The operation ended as {ended.State}. {string.Join(' ', ended.Done.Select(step => step.Problem))}");
        return ended;
    }

    /// <summary>A step can be short, so this freezes its silo first, and kills it only if the step is still unfinished.</summary>
    private static async Task<string?> TryKillInStepAsync(Stage stage)
    {
        if (await CurrentShardAsync(stage) is not { } shard || await stage.Cluster.OwnerOfAsync(shard) is not { } silo)
        {
            return null;
        }

        silo.Pause();
        if (await CurrentShardAsync(stage) == shard)
        {
            return $"shard {shard}: {stage.KillOneOrAll(silo)}";
        }

        silo.Resume();
        return null;
    }

    private static async Task<ShardId?> CurrentShardAsync(Stage stage) => await stage.Store.QueryAsync<int>(
        "SELECT coalesce((body::json -> -1 ->> 'currentShard')::int, 0) FROM distcuckoo_documents WHERE name = 'maintenance'")
        is [> 0 and var shard]
        ? new ShardId(shard)
        : null;
}
