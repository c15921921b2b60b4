using DistCuckoo.Table;

namespace DistCuckoo.Cluster.Tests;

/// <summary>The load and the algorithm that the operator chooses.</summary>
public sealed class ShapeTests
{
    private const int Keys = 40_000;

    [Fact]
    public async Task A_cluster_at_0_999_on_the_advanced_algorithm_passes_through_its_phases()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(
            options: table => (table.Shards, table.Load, table.Algorithm) = (2, 0.999, InsertionAlgorithm.Advanced));
        IDistCuckooClient table = cluster.Client;

        // The second phase spans 3% of a table's keys, so steps of 1% cannot miss it.
        HashSet<(int Phase, int DMax)> seen = [];
        for (int count = 0; count < Keys;)
        {
            int step = count == 0 ? Keys / 2 : Keys / 200;
            await table.SetManyAsync([.. Enumerable.Range(count, step).Select(i => Pair($"key{i}", $"value{i}"))]);
            count += step;
            seen.UnionWith((await table.Admin.GetStatusAsync()).Shards.Select(shard => (shard.Phase, shard.DMax)));
        }

        Assert.Equal([(1, 4), (2, 8)], seen.Order());
        await table.FinishAsync(table.Admin.StartRebuildAsync(load: 0.999));
        Assert.All((await table.Admin.GetStatusAsync()).Shards, shard => Assert.True(IsAt(shard, 0.999) && shard.Phase == 2));
        await table.AssertFilledAsync(Keys);
    }

    [Fact]
    [Trait("Suite", "Slow")]
    public async Task The_load_of_a_rebuild_lasts_through_moves_splits_and_restarts_until_the_next()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(options: table => table.Shards = 2);
        IDistCuckooClient table = cluster.Client;
        await table.FillAsync(Keys);
        await table.FinishAsync(table.Admin.StartRebuildAsync(load: 0.999));

        await cluster.AddSiloAsync();
        await cluster.WaitUntilBalancedAsync();
        await AllAtAsync(0.999);
        await table.FinishAsync(table.Admin.StartSplitAsync());
        await AllAtAsync(0.999);

        // Reading shows the client the second silo, even on a machine too busy for it to poll in time.
        await table.AssertFilledAsync(Keys);
        await cluster.StopAsync(cluster.Silos[0]);
        await AllAtAsync(0.999);

        await table.FinishAsync(table.Admin.StartRebuildAsync());
        await cluster.AddSiloAsync();
        await cluster.WaitUntilBalancedAsync();
        await AllAtAsync(0.97);
        await table.AssertFilledAsync(Keys);

        Task AllAtAsync(double load) =>
            Eventually.True(async () => (await table.Admin.GetStatusAsync()).Shards.All(shard => IsAt(shard, load)));
    }

    private static bool IsAt(ShardStatistics shard, double load) => Math.Abs(shard.Load - load) < 0.0002;
}
