namespace DistCuckoo.Cluster.Tests;

public sealed class RollingRebuildTests
{
    [Fact]
    public async Task Three_silos_serve_through_a_rolling_rebuild_that_sheds_tombstones()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(silos: 3);
        IDistCuckooClient table = cluster.Client;
        await table.FillAsync(100_000);
        await table.FillAsync(2_000, "doomed");
        Assert.Equal(2_000, await table.DeleteManyAsync([.. Enumerable.Range(0, 2_000).Select(i => (Key)$"doomed{i}")]));
        var traffic = new Traffic(table);

        MaintenanceStatus rebuild = await table.FinishAsync(table.Admin.StartRebuildAsync());

        await traffic.StopAsync();
        Assert.Equal(Enumerable.Range(16, 16), rebuild.Done.Select(step => step.Shard));
        await table.AssertFilledAsync(100_000);
        await table.AssertVerifiesAsync();
        await table.FinishAsync(table.Admin.StartRebuildAsync());
        Assert.All((await table.Admin.GetWholeStatusAsync()).Shards, shard =>
        {
            Assert.InRange(shard.Load, 0.97, 0.975);
            Assert.Equal(0, shard.Tombstones);
        });
    }

    [Fact]
    public async Task One_shard_is_rebuilt_to_the_highest_load_with_more_positions()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(options: table => table.Shards = 2);
        await cluster.Client.FillAsync(100_000);
        await cluster.Client.FinishAsync(cluster.Client.Admin.StartRebuildAsync());

        MaintenanceStep step =
            Assert.Single((await cluster.Client.FinishAsync(cluster.Client.Admin.StartRebuildAsync(3, 0.999))).Done);

        Assert.True(step.After.Load >= 0.999 && step.After.Slots < step.Before.Slots, step.ToString());
        IReadOnlyList<ShardStatistics> shards = (await cluster.Client.Admin.GetStatusAsync()).Shards;
        Assert.True(shards[1].DMax > shards[0].DMax && shards[0].Load < 0.98);
        await cluster.Client.AssertFilledAsync(100_000);
        await Assert.ThrowsAsync<ArgumentException>(() => cluster.Client.Admin.StartRebuildAsync(shard: 7));
        await Assert.ThrowsAsync<ArgumentOutOfRangeException>(() => cluster.Client.Admin.StartRebuildAsync(load: 1));
        await Assert.ThrowsAsync<ArgumentOutOfRangeException>(() => cluster.Client.Admin.StartRebuildAsync(load: double.NaN));
    }

    [Fact]
    public async Task A_paused_rebuild_outlives_its_silo_and_can_be_resumed_or_cancelled()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(silos: 2, table => table.Shards = 4);
        IDistCuckooAdmin admin = cluster.Client.Admin;
        await cluster.Client.FillAsync(10_000);
        await Assert.ThrowsAsync<DistCuckooException>(() => admin.PauseMaintenanceAsync());

        Guid first = await StartPausedAsync(cluster);
        MaintenanceStart second = await admin.StartSplitAsync();
        Assert.Equal((false, first, MaintenanceState.Paused), (second.Started, second.Status.Id, second.Status.State));
        await cluster.AbortAsync(cluster.Silos[0]);
        await cluster.WaitUntilBalancedAsync();
        Assert.Equal(second.Status.Pending, (await admin.GetMaintenanceAsync()).Pending);
        await admin.ResumeMaintenanceAsync();
        Assert.Equal([4, 5, 6, 7], (await admin.WaitForMaintenanceAsync(first)).Done.Select(step => step.Shard));

        await StartPausedAsync(cluster);
        MaintenanceStatus cancelled = await admin.CancelMaintenanceAsync();
        Assert.Equal(MaintenanceState.Cancelled, cancelled.State);
        Assert.NotEmpty(cancelled.Pending);
        await cluster.Client.FinishAsync(admin.StartRebuildAsync());
    }

    [Fact]
    public async Task Emptied_shards_rebuild_themselves_and_give_the_memory_back()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(options: table => table.Shards = 2);
        await cluster.Client.FillAsync(200_000);
        long full = (await cluster.Client.Admin.GetStatusAsync()).Shards.Sum(shard => shard.Bytes);

        await cluster.Client.DeleteManyAsync([.. Enumerable.Range(2_000, 198_000).Select(i => (Key)$"key{i}")]);

        await Eventually.True(
            async () => (await cluster.Client.Admin.GetStatusAsync()).Shards.Sum(shard => shard.Bytes) < full / 10);
        await cluster.Client.AssertFilledAsync(2_000);
    }

    /// <summary>Starts a rebuild, and pauses it before it can get far.</summary>
    private static async Task<Guid> StartPausedAsync(TableCluster cluster)
    {
        MaintenanceStart start;
        Task<MaintenanceStatus> pausing;
        using (cluster.HoldMaintenance())
        {
            start = await cluster.Client.Admin.StartRebuildAsync();
            pausing = cluster.Client.Admin.PauseMaintenanceAsync();
            await Eventually.True(
                async () => (await cluster.Client.Admin.GetMaintenanceAsync()).State == MaintenanceState.Paused);
        }

        Assert.Null((await pausing).CurrentShard);
        return start.Status.Id;
    }
}
