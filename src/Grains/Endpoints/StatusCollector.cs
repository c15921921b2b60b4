using DistCuckoo.Grains.Data;
using DistCuckoo.Grains.Health;
using DistCuckoo.Grains.Maintenance;
using DistCuckoo.Grains.Ownership;

namespace DistCuckoo.Grains.Endpoints;

/// <summary>Gathers the cluster's status. It answers with what it has even while the store or some silos do not.</summary>
internal sealed class StatusCollector(
    ShardCensus census,
    SiloHealth health,
    ClusterViews views,
    PlanBook plans,
    TablePolicy policy,
    Deaths deaths,
    Peers peers,
    Machine machine)
{
    private static readonly TimeSpan Patience = TimeSpan.FromMilliseconds(750);
    private static readonly TimeSpan SecondLook = TimeSpan.FromMilliseconds(100);

    private MaintenanceStatus? _lastPlan;
    private Death[] _lastDeaths = [];
    private Task _documentsRead = Task.CompletedTask;

    public async Task<ClusterStatus> CollectAsync()
    {
        ClusterStatus status = await LookAsync().ConfigureAwait(false);

        // The reports are not from one instant, so a shard that moves or splits meanwhile seems to be out.
        if (status.Problems.Where(problem => problem.FailsCalls).ToArray() is [{ Kind: ProblemKind.ShardLoading }])
        {
            await Task.Delay(SecondLook, machine).ConfigureAwait(false);
            status = await LookAsync().ConfigureAwait(false);
        }

        return status;
    }

    private async Task<ClusterStatus> LookAsync()
    {
        // While the store hangs, one thread waits for it and not one for each caller.
        Task documentsRead = _documentsRead = _documentsRead.IsCompleted ? machine.Run(ReadDocuments) : _documentsRead;
        Task documentsWait = documentsRead.WaitAsync(Patience, machine);
        ClusterView view = await views.RefreshAsync().ConfigureAwait(false);
        await documentsWait.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        SiloReport[] reports = await Task.WhenAll(view.Silos.Select(silo =>
            silo.Address == peers.Self ? Task.FromResult(new SiloReport(silo, census.Take(), []))
            : silo.State == SiloState.Joining && !view.ShardsOf(silo).Any() ? Task.FromResult(new SiloReport(silo, [], []))
            : peers.IsStranger(silo) ? Task.FromResult(new SiloReport(silo, null, null))
            : peers.GetReportAsync(silo))).ConfigureAwait(false);
        return ClusterPicture.Draw(view, reports, health.Examine(), _lastDeaths) with
        {
            Maintenance = _lastPlan,
            UsualLoad = policy.UsualLoad,
            EvictPrefixes = policy.Eviction.Prefixes is [_, ..] prefixes ? prefixes : null,
        };
    }

    private void ReadDocuments()
    {
        _lastPlan = plans.Read();
        _lastDeaths = deaths.Read();
    }
}
