namespace DistCuckoo.Cluster.Tests;

public sealed class LimitTests
{
    private static readonly string Kibibyte = new('v', 1024);

    [Fact]
    public async Task At_the_memory_limit_only_growth_is_refused_and_deletes_make_room()
    {
        await using TableCluster cluster =
            await TableCluster.StartAsync(options: table => (table.Shards, table.MaxMemoryBytes) = (4, 8 << 20));
        IDistCuckooClient table = cluster.Client;
        Key[] keys = [.. Enumerable.Range(0, 20_000).Select(i => (Key)$"key{i}")];

        var full = await Assert.ThrowsAsync<MemoryLimitException>(
            () => table.SetManyAsync([.. keys.Select(key => Pair($"{key}", Kibibyte))]).AsTask());

        byte[][] values = await table.GetManyAsync(keys);
        Assert.Equal(keys.Where((_, i) => values[i] is null), full.FailedKeys);
        Assert.InRange(await table.CountAsync(), 6_000, 9_500);
        await Assert.ThrowsAsync<MemoryLimitException>(() => table.SetAsync(keys[0], new byte[2 << 20]).AsTask());
        await table.SetAsync(keys[0], new byte[1024]);
        await table.FinishAsync(table.Admin.StartRebuildAsync());
        await table.DeleteManyAsync(keys[..2_000]);
        await Eventually.True(async () => (await table.Admin.GetStatusAsync()).Silos[0].Bytes < 15 << 19);
        await table.SetAsync("new", new byte[100_000]);
    }

    [Fact]
    public async Task A_failover_that_does_not_fit_leaves_the_survivor_serving_until_a_silo_joins()
    {
        await using TableCluster cluster =
            await TableCluster.StartAsync(silos: 2, table => (table.Shards, table.MaxMemoryBytes) = (8, 8 << 20));
        await cluster.Client.SetManyAsync([.. Enumerable.Range(0, 13_000).Select(i => Pair($"key{i}", Kibibyte))]);
        string first = TableCluster.GatewayOf(cluster.Silos[0]);
        Assert.Contains(
            "memory", (await Assert.ThrowsAsync<DistCuckooException>(() => cluster.Client.Admin.DrainAsync(first))).Message);

        await cluster.StopAsync(cluster.Silos[0]);

        await Eventually.True(async () => (await cluster.Client.Admin.GetStatusAsync()).Shards.All(shard =>
            shard.State == ShardState.Serving || shard.Problem.StartsWith("No silo has memory", StringComparison.Ordinal)));
        await using IDistCuckooClient impatient =
            await cluster.ConnectAsync(options => options.OperationTimeout = TimeSpan.FromSeconds(3));
        var partly = await Assert.ThrowsAsync<ClusterUnavailableException>(
            () => impatient.GetManyAsync([.. Enumerable.Range(0, 800).Select(i => (Key)$"key{i}")]).AsTask());
        Assert.Contains("No silo has memory", partly.Message);
        Assert.InRange(partly.FailedKeys.Count, 50, 400);
        await cluster.AddSiloAsync();
        await cluster.WaitUntilBalancedAsync();
        Assert.Equal(13_000, await cluster.Client.CountAsync());
    }

    [Fact]
    public async Task The_store_stays_bounded_under_overwrites()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(options: table => table.Shards = 1);
        var megabyte = Enumerable.Range(0, 1024).Select(i => Pair($"key{i}", Kibibyte)).ToArray();

        for (int round = 0; round < 200; round++)
        {
            await cluster.Client.SetManyAsync(megabyte);
        }

        Assert.InRange(new FileInfo(cluster.Store).Length, 1, 80 << 20);

        // What docs/store.md allows for such entries. Each has a key and a slot beside its value.
        const int LiveBytes = 1024 * (1024 + 24);
        await Eventually.True(() => Internals.SqlNumber(
            cluster.Store,
            "SELECT SUM(LENGTH(data)) FROM "
            + "(SELECT data FROM distcuckoo_log UNION ALL SELECT data FROM distcuckoo_snapshots)") < (3 * LiveBytes) + (2 << 20));
    }

    [Fact]
    public async Task Expired_keys_are_reclaimed_without_being_read()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(options: table => table.Shards = 2);

        await cluster.Client.SetManyAsync(
            [.. Enumerable.Range(0, 50_000).Select(i => Pair($"key{i}", Kibibyte[..200]))], TimeSpan.FromSeconds(1));

        await Eventually.True(
            async () => await cluster.Client.Admin.GetStatusAsync() is { Count: 0, Silos: [{ Bytes: < 256 * 1024 }] });
    }
}
