using DistCuckoo.Grains.Maintenance;
using DistCuckoo.Grains.Ownership;
using Microsoft.Extensions.Logging.Abstractions;

namespace DistCuckoo.Grains.Tests;

public sealed class StoreHistoryTests
{
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_short_log_in_an_unseen_epoch_is_refused_until_it_goes_on_or_the_loss_is_accepted(bool goesOn)
    {
        using Rig owner = new(), observer = new();
        observer.Host.ForEach(observer.Host.Discard);
        var views = new ClusterViews(owner.Store, observer.Host, new StoreHistory(), Machine.Real, NullLogger.Instance);
        views.History.Note(ShardId.Root, new ShardPosition(owner.Shard.Own.Epoch, Lsn: 100));

        // So looks a row that its owner has claimed back, and not yet stored again.
        owner.Recover();
        Assert.Equal((true, true), Judge());
        Assert.Equal((true, true), Judge());

        if (goesOn)
        {
            await owner.Run(Op.Set("key", "after the loss"));
        }
        else
        {
            owner.Store.Shards.Acquire(ShardId.Root, owner.Shard.Own.Epoch, owner.Lease.Id, 1_000_000_000);
        }

        Assert.Equal((false, false), Judge());

        (bool IsBehind, bool IsRefused) Judge() => (
            views.Refresh().Behind.ContainsKey(ShardId.Root),
            views.History.Recall(ShardId.Root).LossIn(views.Current.Shard(ShardId.Root)) is not null);
    }

    [Fact]
    public async Task Another_snapshot_of_the_same_data_is_no_damage_once_the_store_has_gone_back()
    {
        using var rig = new Rig();
        var views = new ClusterViews(rig.Store, rig.Host, new StoreHistory(), Machine.Real, NullLogger.Instance);
        await rig.Run(Op.Set("key", "value"));
        rig.Snapshot(rig.Shard);
        rig.Shard.Snapshot = rig.Shard.Snapshot.Value with { Id = 1 };
        Assert.Throws<DamageException>(() => Scrubber.CheckRow(rig.Store, rig.Shard));

        views.History.Note(ShardId.Root, new ShardPosition(rig.Shard.Own.Epoch + 1, Lsn: 0));
        views.Refresh();

        Scrubber.CheckRow(rig.Store, rig.Shard);
    }
}
