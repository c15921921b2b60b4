namespace DistCuckoo.Cluster.Tests;

public sealed class SplitAndScanTests
{
    [Fact]
    public async Task Running_clients_notice_nothing_of_splits_and_the_halves_are_spread()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(silos: 2, table => table.Shards = 1);
        await using IDistCuckooClient other = await cluster.ConnectAsync();
        await other.FillAsync(50_000);
        var traffic = new Traffic(other);

        for (int round = 0; round < 3; round++)
        {
            await cluster.Client.FinishAsync(cluster.Client.Admin.StartSplitAsync());
        }

        await cluster.WaitUntilBalancedAsync();
        await traffic.StopAsync();
        Assert.Equal(Enumerable.Range(8, 8), (await other.Admin.GetStatusAsync()).Shards.Select(shard => shard.Id));
        await other.AssertFilledAsync(50_000);
        await other.AssertVerifiesAsync();
        await Eventually.True(() => Internals.SqlNumber(
            cluster.Store,
            "SELECT COUNT(*) FROM "
            + "(SELECT shard FROM distcuckoo_log UNION SELECT shard FROM distcuckoo_snapshots) WHERE shard < 8") == 0);
    }

    [Theory]
    [InlineData(10_000, 1L << 30)]
    [InlineData(1_000_000, 200_000)]
    public async Task Shards_split_by_themselves_past_a_size(long keys, long bytes)
    {
        await using TableCluster cluster = await TableCluster.StartAsync(
            options: table => (table.Shards, table.SplitKeys, table.SplitBytes) = (1, keys, bytes));

        await cluster.Client.FillAsync(60_000);

        await Eventually.True(async () => (await cluster.Client.Admin.GetStatusAsync()).Shards is { Count: 8 } shards
            && shards.All(shard => shard.State == ShardState.Serving && shard.Count <= keys && shard.PayloadBytes <= bytes));
        Assert.Equal(60_000, await cluster.Client.CountAsync());
        await cluster.Client.AssertFilledAsync(60_000);
    }

    [Fact]
    public async Task A_scan_returns_each_lasting_key_once_through_writes_rebuilds_splits_and_failover()
    {
        const int Lasting = 80_000;
        await using TableCluster cluster = await TableCluster.StartAsync(silos: 2, table => table.Shards = 2);
        IDistCuckooClient table = cluster.Client;
        await table.FillAsync(Lasting);
        await table.FillAsync(20_000, "doomed");
        var events = new Queue<Func<Task>>(
        [
            () => table.FinishAsync(table.Admin.StartRebuildAsync()),
            () => table.DeleteManyAsync([.. Enumerable.Range(0, 20_000).Select(i => (Key)$"doomed{i}")]).AsTask(),
            () => table.SetManyAsync(
                [.. Enumerable.Range(0, Lasting).Select(i => Pair($"key{i}", new string('v', i % 40)))]).AsTask(),
            () => table.FinishAsync(table.Admin.StartSplitAsync()),
            () => table.ScanAsync().CountAsync().AsTask(),
            () => table.FillAsync(50_000, "late").AsTask(),
            () => cluster.AbortAsync(cluster.Silos[0]),
            () => table.FinishAsync(table.Admin.StartSplitAsync()),
        ]);
        var traffic = new Traffic(table);

        HashSet<string> seen = [];
        await foreach ((Key key, _) in table.ScanAsync())
        {
            Assert.True(seen.Add(key.ToString()), $"{key} came twice");
            if (seen.Count % 9_000 == 0 && events.TryDequeue(out Func<Task> happen))
            {
                await happen();
            }
        }

        await traffic.StopAsync();
        Assert.Empty(events);
        Assert.Equal(Lasting, seen.Count(key => key.StartsWith("key", StringComparison.Ordinal)));
    }
}
