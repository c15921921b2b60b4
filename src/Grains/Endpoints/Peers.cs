using DistCuckoo.Grains.Health;
using DistCuckoo.Grains.Ownership;

namespace DistCuckoo.Grains.Endpoints;

/// <summary>Reaches the other silos through their grains.</summary>
internal sealed class Peers(
    Func<IGrainFactory> grains, Func<ISiloStatusOracle> members, ClusterViews views, Machine machine, string self) : IPeers
{
    private static readonly TimeSpan HandOverTimeout = TimeSpan.FromSeconds(3);
    private static readonly TimeSpan VerifyTimeout = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan ReportTimeout = TimeSpan.FromSeconds(1);

    public string Self => self;

    public void WakeAll()
    {
        foreach (LeaseRow silo in views.Current.Silos.Where(silo => silo.State != SiloState.Joining))
        {
            machine.Queue(() => Silo(silo).Wake()).Ignore();
        }
    }

    public void AskForShard(LeaseRow owner, ShardId shard, long epoch, long successor) =>
        Ask(owner, shard, grain => grain.HandOver(epoch, successor), HandOverTimeout);

    public void AskToVerify(LeaseRow owner, ShardId shard, long hashSeed) =>
        Ask(owner, shard, grain => grain.Verify(hashSeed).AsTask(), VerifyTimeout);

    public bool IsStranger(LeaseRow silo) => silo.State != SiloState.Joining
        && members() is { CurrentStatus: SiloStatus.Active } known
        && known.GetApproximateSiloStatus(SiloAddress.FromParsableString(silo.Address)) == SiloStatus.None;

    public async Task<SiloReport> GetReportAsync(LeaseRow silo)
    {
        Task<ShardStatistics[]?> shards = TryAskAsync(() => Silo(silo).Report());
        Task<Finding[]?> findings = TryAskAsync(() => Silo(silo).Examine());
        return new SiloReport(silo, await shards.ConfigureAwait(false), await findings.ConfigureAwait(false));
    }

    private void Ask(LeaseRow owner, ShardId shard, Func<IShardGrain, Task> call, TimeSpan timeout)
    {
        Task asked = machine.Queue(() => call(grains().GetGrain<IShardGrain>(PinnedKey.For(shard, owner.Address))));
        asked.Ignore();
        machine.Wait(asked, timeout);
    }

    private async Task<T?> TryAskAsync<T>(Func<Task<T>> call)
        where T : class
    {
        try
        {
            Task<T> answer = call();
            answer.Ignore();
            return await answer.WaitAsync(ReportTimeout, machine).ConfigureAwait(false);
        }
        catch (Exception)
        {
            return null;
        }
    }

    private ISiloGrain Silo(LeaseRow silo) => grains().GetGrain<ISiloGrain>(PinnedKey.For(silo.Address));
}
