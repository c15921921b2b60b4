using DistCuckoo.Grains.Ownership;

namespace DistCuckoo.Grains.Endpoints;

/// <summary>The calls that this silo makes to others. Nothing's safety depends on them.</summary>
internal sealed class Peers(Func<IGrainFactory> grains, ClusterViews views, string self)
{
    private static readonly TimeSpan HandOverTimeout = TimeSpan.FromSeconds(3);
    private static readonly TimeSpan ReportTimeout = TimeSpan.FromSeconds(1);

    /// <summary>This silo's Orleans address.</summary>
    public string Self => self;

    public void WakeAll()
    {
        foreach (LeaseRow silo in views.Current.Silos.Where(silo => silo.State != SiloState.Joining))
        {
            Task.Run(() => Silo(silo).Wake()).Ignore();
        }
    }

    /// <summary>
    /// Blocks until the owner has answered or has had its time. The store then tells whether it gave the shard up.
    /// </summary>
    public void AskForShard(LeaseRow owner, ShardId shard, long epoch, long successor)
    {
        Task asked =
            Task.Run(() => grains().GetGrain<IShardGrain>(PinnedKey.For(shard, owner.Address)).HandOver(epoch, successor));
        asked.Ignore();
        Task.WaitAny([asked], HandOverTimeout);
    }

    /// <summary>Returns null if the silo does not answer.</summary>
    public async Task<ShardStatistics[]?> TryGetReportAsync(LeaseRow silo)
    {
        try
        {
            return await Silo(silo).Report().WaitAsync(ReportTimeout).ConfigureAwait(false);
        }
        catch (Exception)
        {
            return null;
        }
    }

    private ISiloGrain Silo(LeaseRow silo) => grains().GetGrain<ISiloGrain>(PinnedKey.For(silo.Address));
}
