using DistCuckoo.Grains.Ownership;

namespace DistCuckoo.Grains.Endpoints;

/// <summary>Reaches the other silos through their grains.</summary>
internal sealed class Peers(Func<IGrainFactory> grains, ClusterViews views, Machine machine, string self) : IPeers
{
    private static readonly TimeSpan HandOverTimeout = TimeSpan.FromSeconds(3);
    private static readonly TimeSpan ReportTimeout = TimeSpan.FromSeconds(1);

    public string Self => self;

    public void WakeAll()
    {
        foreach (LeaseRow silo in views.Current.Silos.Where(silo => silo.State != SiloState.Joining))
        {
            machine.Queue(() => Silo(silo).Wake()).Ignore();
        }
    }

    public void AskForShard(LeaseRow owner, ShardId shard, long epoch, long successor)
    {
        Task asked =
            machine.Queue(() => grains().GetGrain<IShardGrain>(PinnedKey.For(shard, owner.Address)).HandOver(epoch, successor));
        asked.Ignore();
        machine.Wait(asked, HandOverTimeout);
    }

    public async Task<ShardStatistics[]?> TryGetReportAsync(LeaseRow silo)
    {
        try
        {
            return await Silo(silo).Report().WaitAsync(ReportTimeout, machine).ConfigureAwait(false);
        }
        catch (Exception)
        {
            return null;
        }
    }

    private ISiloGrain Silo(LeaseRow silo) => grains().GetGrain<ISiloGrain>(PinnedKey.For(silo.Address));
}
