using DistCuckoo.Grains.Hosting;
using DistCuckoo.Grains.Maintenance;
using DistCuckoo.Grains.Serving;

namespace DistCuckoo.Cluster.Tests;

public sealed class MovingTests
{
    [Fact]
    public async Task Silos_join_drain_and_stop_without_a_failed_call_or_a_needless_move()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(silos: 2);
        IDistCuckooAdmin admin = cluster.Client.Admin;
        await cluster.Client.FillAsync(20_000);
        var traffic = new Traffic(cluster.Client);
        ClusterStatus two = await admin.GetWholeStatusAsync();

        string newcomer = TableCluster.GatewayOf(await cluster.AddSiloAsync());
        await cluster.WaitUntilBalancedAsync();
        ClusterStatus three = await admin.GetWholeStatusAsync();
        Assert.Equal(
            Enumerable.Repeat(newcomer, 5),
            three.Shards.Where((shard, i) => shard.Silo != two.Shards[i].Silo).Select(shard => shard.Silo));

        string first = TableCluster.GatewayOf(cluster.Silos[0]);
        await admin.DrainAsync(first.Replace("127.0.0.1", "localhost"));
        SiloStatistics drained = (await admin.GetWholeStatusAsync()).Silos.Single(silo => silo.Name == first);
        Assert.Equal((SiloState.Draining, 0), (drained.State, drained.Shards));
        await cluster.StopAsync(cluster.Silos[0]);
        await cluster.StopAsync(cluster.Silos[0]);

        await traffic.StopAsync();
        await cluster.Client.AssertFilledAsync(20_000);
        Assert.Contains(
            "no other silo", (await Assert.ThrowsAsync<DistCuckooException>(() => admin.DrainAsync(newcomer))).Message);
        Assert.Contains(newcomer, (await Assert.ThrowsAsync<ArgumentException>(() => admin.DrainAsync("nobody"))).Message);
    }

    [Fact]
    public async Task A_silo_stays_ready_when_it_hands_a_shard_over()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(2, table => table.Shards = 1);
        SiloNode giver = cluster.Nodes().Single(node => node.Host.Shards.Any());
        SiloNode taker = cluster.Nodes().Single(node => node != giver);
        Shard shard = giver.Host.Shards.Single();

        await Eventually.True(() =>
        {
            giver.Mover.Give(shard.Id, shard.Own.Epoch, taker.Leases.Current.Id);
            return giver.Host.Find(shard.Id) is null;
        });

        Assert.Equal("ready", giver.Readiness.Judge().Text);
    }

    [Fact]
    public async Task A_silo_stays_ready_when_it_splits_a_shard()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(options: table => table.Shards = 1);
        SiloNode node = cluster.Nodes().Single();
        Shard parent = node.Host.Shards.Single();

        using (parent.HoldSnapshots())
        {
            new ShardSplit(node.Store, node.Host, parent, TestContext.Current.CancellationToken).Run();
        }

        Assert.Equal("ready", node.Readiness.Judge().Text);
    }
}
