namespace DistCuckoo.Cluster.Tests;

public sealed class DamageTests
{
    private const string Damage = "UPDATE distcuckoo_log SET checksum = ~checksum WHERE shard = 3 AND lsn = 1";

    [Fact]
    public async Task Verify_finds_damage_under_a_live_shard_and_a_rebuild_mends_it()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(options: table => table.Shards = 2);
        await cluster.Client.FillAsync(1000);
        Internals.Sql(cluster.Store, Damage);

        Assert.Equal(
            [null, "Shard 3 is damaged: log record 1 does not match its checksum."],
            await cluster.Client.Admin.VerifyAsync().Select(shard => shard.Problem).ToListAsync());

        await cluster.Client.FinishAsync(cluster.Client.Admin.StartRebuildAsync(3));
        await cluster.Client.AssertVerifiesAsync();
    }

    [Fact]
    public async Task A_silo_that_stops_mends_the_damage_that_it_knows_of()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(options: table => table.Shards = 2);
        await cluster.Client.FillAsync(1000);
        Internals.Sql(cluster.Store, Damage);
        Assert.Contains(await cluster.Client.Admin.VerifyAsync().ToListAsync(), shard => shard.Problem is not null);

        await cluster.StopAsync(cluster.Silos[0]);
        await cluster.AddSiloAsync();

        await using IDistCuckooClient table = await cluster.ConnectAsync();
        await table.AssertFilledAsync(1000);
    }

    [Fact]
    public async Task Verify_finds_memory_that_differs_from_the_store()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(options: table => table.Shards = 1);
        await cluster.Client.FillAsync(1000);

        cluster.Nodes().Single().Host.Shards.Single().Slice(
            data => data.Table.Set((uint)data.Hash("key7"u8), "key7"u8, "flipped"u8, 0));

        Assert.Contains(
            "not the same in memory and in the store", (await cluster.Client.Admin.VerifyAsync().SingleAsync()).Problem);
    }

    [Fact]
    public async Task A_damaged_shard_refuses_and_is_skipped_while_the_other_serves_until_the_row_is_restored()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(options: table => table.Shards = 2);
        await cluster.Client.FillAsync(1000);
        Internals.Sql(cluster.Store, Damage);
        await cluster.StopAsync(cluster.Silos[0]);
        await cluster.AddSiloAsync();
        await using IDistCuckooClient table = await cluster.ConnectAsync();

        var refused = await Assert.ThrowsAsync<DamagedDataException>(() => table.FillAsync(1000).AsTask());
        Assert.StartsWith("Shard 3 is damaged: log record 1", refused.Message);
        Assert.InRange(refused.FailedKeys.Count, 400, 600);
        Assert.Equal(
            [ShardState.Serving, ShardState.Damaged], (await table.Admin.GetStatusAsync()).Shards.Select(shard => shard.State));
        MaintenanceStatus rebuild = await table.Admin.WaitForMaintenanceAsync((await table.Admin.StartRebuildAsync()).Status.Id);
        Assert.Equal([false, true], rebuild.Done.Select(step => step.Problem is not null));

        Internals.Sql(cluster.Store, Damage);

        await Eventually.True(async () => (await table.Admin.GetStatusAsync()).Shards[1].State == ShardState.Serving);
        await table.AssertFilledAsync(1000);
    }
}
