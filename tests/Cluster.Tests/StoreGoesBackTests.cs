using DistCuckoo.Grains.Hosting;
using DistCuckoo.Grains.Ownership;
using DistCuckoo.Grains.Serving;
using DistCuckoo.Protocol;
using DistCuckoo.Storage;
using DistCuckoo.Storage.Databases;

namespace DistCuckoo.Cluster.Tests;

/// <summary>The shards' tables go back to an earlier moment under running silos, as after an asynchronous failover.</summary>
public sealed class StoreGoesBackTests
{
    private static readonly string[] Tables = ["distcuckoo_shards", "distcuckoo_log", "distcuckoo_snapshots"];

    [Fact]
    public async Task A_lost_tail_is_stored_again_whatever_comes_first()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(options: table => table.Shards = 2);
        Func<Task>[] firsts =
        [
            () => Task.CompletedTask,
            () => cluster.Client.IncrementAsync("count").AsTask(),
            () => cluster.Client.Admin.VerifyAsync().ToListAsync().AsTask(),
            () => cluster.Client.FinishAsync(cluster.Client.Admin.StartSplitAsync()),
        ];
        foreach ((int round, Func<Task> first) in firsts.Index())
        {
            Action goBack = Mark(cluster);
            await cluster.Client.FillAsync(500, $"round{round}-");
            goBack();

            await first();
            await cluster.Client.AssertFilledAsync(500, $"round{round}-");
            await WaitUntilStoredAsync(cluster);
        }

        await using IDistCuckooClient table = await RestartAsync(cluster);
        Assert.Equal((2001, "1"), (await table.CountAsync(), await table.GetStringAsync("count")));
    }

    [Fact]
    public async Task A_shard_stays_with_the_silo_that_it_moved_to()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(options: table => table.Shards = 2);
        Action goBack = Mark(cluster);
        await cluster.AddSiloAsync();
        await cluster.WaitUntilBalancedAsync();
        await cluster.Client.FillAsync(500);

        goBack();

        await WaitUntilStoredAsync(cluster);
        Assert.All(cluster.Nodes(), node => Assert.Single(node.Host.Shards));
        await cluster.Client.AssertFilledAsync(500);
        await cluster.Client.AssertVerifiesAsync();
    }

    [Fact]
    public async Task Lost_splits_are_made_again()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(options: table => table.Shards = 1);
        await cluster.Client.FillAsync(500, "early");
        Action goBack = Mark(cluster);
        await cluster.Client.FinishAsync(cluster.Client.Admin.StartSplitAsync());
        await cluster.Client.FinishAsync(cluster.Client.Admin.StartSplitAsync(2));
        await cluster.Client.FillAsync(500, "late");

        goBack();

        await WaitUntilStoredAsync(cluster);
        await using IDistCuckooClient table = await RestartAsync(cluster);
        Assert.Equal([4, 5, 3], (await table.Admin.GetStatusAsync()).Shards.Select(shard => shard.Id));
        await table.AssertFilledAsync(500, "early");
        await table.AssertFilledAsync(500, "late");
    }

    [Fact]
    public async Task Without_a_copy_the_shard_is_refused_by_name_until_the_loss_is_accepted()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(
            options: table => (table.Shards, table.LeaseDuration) = (1, TimeSpan.FromSeconds(4)));
        await cluster.Client.SetAsync("key", "old");
        SiloNode node = cluster.Nodes().Single();
        Shard shard = node.Host.Shards.Single();

        // As if it had seen another owner write more, who has died along with the primary.
        node.Host.Discard(shard);
        node.Views.History.Note(shard.Id, new ShardPosition(shard.Own.Epoch + (1 << 20), Lsn: 9));
        await Eventually.True(() =>
        {
            node.Host.ForEach(node.Host.Discard);
            return node.Host.Absence(shard.Id).Problem.Contains("ends at log record 1, but had reached 9");
        });

        await using IDistCuckooClient hasty = await cluster.ConnectAsync(
            client => client.OperationTimeout = TimeSpan.FromSeconds(1));
        await Assert.ThrowsAsync<ClusterUnavailableException>(() => hasty.GetStringAsync("key").AsTask());
        Internals.Sql(cluster.Store, Manual.Sql("Accept the loss", shard.Id.Number));
        Assert.Equal("old", await cluster.Client.GetStringAsync("key"));
    }

    [Fact]
    public async Task A_copy_never_overwrites_an_owner_that_went_on_beside_it()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(options: table => table.Shards = 1);
        await cluster.Client.SetAsync("key", "value");
        SiloNode node = cluster.Nodes().Single();
        Shard shard = node.Host.Shards.Single();
        Internals.Sql(cluster.Store, "CREATE TABLE reclaims (epoch)");
        Internals.Sql(
            cluster.Store,
            "CREATE TRIGGER note AFTER UPDATE ON distcuckoo_shards BEGIN INSERT INTO reclaims VALUES (NEW.epoch); END");

        // An epoch that was begun from the same one as this copy's, and happens to be lower if there is room for that.
        long beside = shard.PreviousEpoch + (shard.Own.Epoch == shard.PreviousEpoch + 1 ? 2 : 1);
        Internals.Sql(cluster.Store, $"UPDATE distcuckoo_shards SET owner = 0, epoch = {beside}");

        await Eventually.True(() => shard.Log.IsAbandoned);
        Assert.Equal(0, Internals.SqlNumber(cluster.Store, $"SELECT COUNT(*) FROM reclaims WHERE epoch = {shard.Own.Epoch}"));
    }

    [Fact]
    public async Task A_load_that_does_not_see_its_own_epoch_serves_nothing()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(options: table => table.Shards = 1);
        SiloNode node = cluster.Nodes().Single();
        IDisposable reservation = null;
        await Eventually.True(() => (reservation = node.Host.TryReserve(ShardId.Root)) is not null);
        node.Host.ForEach(node.Host.Discard);
        Internals.Sql(
            cluster.Store,
            """
            CREATE TRIGGER forget AFTER UPDATE OF owner ON distcuckoo_shards
            BEGIN UPDATE distcuckoo_shards SET epoch = OLD.epoch; END
            """);

        Assert.Throws<FencedException>(() => node.Mover.Take(ShardId.Root, node.Leases.Current, CancellationToken.None));

        Assert.Empty(node.Host.Shards);
        reservation.Dispose();
    }

    /// <summary>Returns what takes the store back to this moment.</summary>
    private static Action Mark(TableCluster cluster)
    {
        Run("DROP TABLE IF EXISTS old_{0}", "CREATE TABLE old_{0} AS SELECT * FROM {0}");
        return () => Run("DELETE FROM {0}", "INSERT INTO {0} SELECT * FROM old_{0}");

        void Run(params string[] statements)
        {
            using var database = Database.At(cluster.Store);
            database.Transact(sql => Tables.Sum(table => statements.Sum(each => sql.Execute(each.Replace("{0}", table)))));
        }
    }

    private static Task WaitUntilStoredAsync(TableCluster cluster) => Eventually.True(() => cluster.Nodes().All(node =>
        node.Host.Shards.All(shard => shard.Log.Hold is null && node.Store.Shards.Read(shard.Id) is { } row
            && (row.Epoch, row.LastLsn) == (shard.Own.Epoch, shard.Log.Durable.Lsn))));

    private static async Task<IDistCuckooClient> RestartAsync(TableCluster cluster)
    {
        await cluster.AbortAsync(cluster.Silos[0]);
        await cluster.AddSiloAsync();
        return await cluster.ConnectAsync();
    }
}
