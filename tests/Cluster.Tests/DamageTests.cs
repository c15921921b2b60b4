namespace DistCuckoo.Cluster.Tests;

public sealed class DamageTests
{
    private const string Damage = "UPDATE distcuckoo_log SET checksum = ~checksum WHERE shard = 3 AND lsn = 1";

    [Fact]
    public async Task Damage_that_verify_finds_under_a_live_shard_is_mended_by_itself()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(options: table => table.Shards = 2);
        await cluster.Client.FillAsync(1000);
        Internals.Sql(cluster.Store, Damage);

        Assert.Equal(
            [null, "Shard 3 is damaged: log record 1 does not match its checksum."],
            await cluster.Client.Admin.VerifyAsync().Select(shard => shard.Problem).ToListAsync());

        await cluster.Client.FillAsync(1000);
        await cluster.Client.AssertVerifiesAsync();
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public async Task A_silo_that_stops_mends_damage_that_nobody_has_seen(int silos)
    {
        await using TableCluster cluster = await TableCluster.StartAsync(silos, table => table.Shards = 2);
        await cluster.Client.FillAsync(1000);
        Internals.Sql(cluster.Store, Damage);

        await cluster.StopAsync(
            cluster.Silos.Zip(cluster.Nodes()).Single(pair => pair.Second.Host.Find(new(3)) is not null).First);
        if (silos == 1)
        {
            await cluster.AddSiloAsync();
        }

        await using IDistCuckooClient table = await cluster.ConnectAsync();
        await table.AssertFilledAsync(1000);
    }

    [Fact]
    public async Task Halves_that_do_not_add_up_never_replace_their_parent()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(options: table => table.Shards = 1);
        await cluster.Client.FillAsync(30_000);
        await cluster.Client.FinishAsync(cluster.Client.Admin.StartSplitAsync());
        Assert.Equal(2, Internals.Sql(cluster.Store, "UPDATE distcuckoo_shards SET snapshot_chunks = snapshot_chunks - 1"));

        // For one of the two, the owner does not know what its row should say, so only the sum can tell.
        cluster.Nodes().Single().Host.Find(new(3)).Snapshot = null;
        await cluster.Client.FinishAsync(cluster.Client.Admin.StartSplitAsync());

        Assert.Equal(4, (await cluster.Client.Admin.GetStatusAsync()).Shards.Count);
        await cluster.Client.AssertFilledAsync(30_000);
    }

    [Fact]
    public async Task A_row_that_is_lost_under_a_live_shard_is_put_back()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(options: table => table.Shards = 2);
        await cluster.Client.FillAsync(1000);

        Internals.Sql(cluster.Store, "DELETE FROM distcuckoo_shards WHERE id = 3");

        await Eventually.True(() => Internals.SqlNumber(cluster.Store, "SELECT SUM(key_count) FROM distcuckoo_shards") == 1000);
        await cluster.WaitUntilBalancedAsync();
        await cluster.Client.AssertVerifiesAsync();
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
        await cluster.Client.AssertFilledAsync(1000);
    }

    [Fact]
    public async Task A_damaged_shard_refuses_and_is_skipped_while_the_other_serves_until_the_row_is_restored()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(options: table => table.Shards = 2);
        await cluster.Client.FillAsync(1000);
        await cluster.StopAsync(cluster.Silos[0]);
        Internals.Sql(cluster.Store, Damage);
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
