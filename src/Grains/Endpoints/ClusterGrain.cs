using DistCuckoo.Grains.Health;
using DistCuckoo.Grains.Maintenance;
using DistCuckoo.Grains.Ownership;
using Orleans.Concurrency;

namespace DistCuckoo.Grains.Endpoints;

/// <summary>Runs on whichever silo is asked, and answers from the store.</summary>
[Reentrant, StatelessWorker(1), GrainType("distcuckoo-cluster")]
internal sealed class ClusterGrain(
    Store store, ClusterViews views, LeaseKeeper leases, PlanBook plans, IPeers peers, StatusCollector status, Machine machine)
    : Grain, IClusterGrain
{
    public async Task<ClusterMap> GetMap(bool fresh)
    {
        ClusterMap map = Strangers.Hide(fresh ? await views.RefreshAsync() : views.Current, peers);
        return leases.Current is { Holds: true } ? map : map with { IsStale = true };
    }

    public Task<ClusterStatus> GetStatus() => status.CollectAsync();

    public Task<MaintenanceStatus> StartMaintenance(
        Guid id, MaintenanceKind kind, int? shard, double load) => machine.OnStore(() =>
    {
        if (!Enum.IsDefined(kind) || load is not (>= Limits.LowestRebuildLoad and <= Limits.HighestRebuildLoad))
        {
            throw new RefusedException(Refusal.BadArgument, "This silo does not know that kind of maintenance, or that load.");
        }

        // Looked up first, because a split that is being retried may have removed its shard already.
        if (plans.Read(id) is { } retried)
        {
            return retried;
        }

        int[] all = [.. views.Refresh().Map.Shards.Select(location => location.Id.Number)];
        int[] chosen = shard is not { } one ? all
            : all.Contains(one) ? [one]
            : throw new RefusedException(Refusal.BadArgument, $"There is no shard {one}. The shards are {Abridge(all.Order())}.");
        MaintenanceStatus plan =
            plans.Start(new MaintenanceStatus { Id = id, Kind = kind, TargetLoad = load, Pending = chosen });
        peers.WakeAll();
        return plan;
    });

    public Task<MaintenanceStatus?> GetMaintenance(Guid? id) => machine.OnStore(() => plans.Read(id));

    public Task<MaintenanceStatus> SteerMaintenance(Guid id, MaintenanceState wanted) => machine.OnStore(() =>
    {
        bool known = wanted is MaintenanceState.Running or MaintenanceState.Paused or MaintenanceState.Cancelled;
        MaintenanceStatus? plan = known ? plans.Steer(id, wanted) : null;
        peers.WakeAll();
        return plan ?? throw new RefusedException(Refusal.NotPossible, "No such rebuild or split is under way.");
    });

    public Task<int> Drain(string silo) => machine.OnStore(() =>
    {
        ClusterView view = views.Refresh();
        LeaseRow leaving = FindSilo(view, silo);
        ClusterView after = view.With(leaving, SiloState.Draining);
        if (!after.Silos.Any(other => other.State == SiloState.Serving))
        {
            throw new RefusedException(
                Refusal.NotPossible, $"{leaving.Name} cannot be drained: no other silo can take its shards.");
        }

        if (after.Plan.Values.Contains(leaving.Id))
        {
            throw new RefusedException(
                Refusal.NotPossible, $"{leaving.Name} cannot be drained: the other silos lack the memory for its shards.");
        }

        if (leaving.State != SiloState.Draining)
        {
            store.Leases.Advance(leaving.Id, SiloState.Draining);
            peers.WakeAll();
        }

        return view.Shards.Count(shard => shard.Owner == leaving.Id);
    });

    private static LeaseRow FindSilo(ClusterView view, string name)
    {
        string address = name.Replace("localhost:", "127.0.0.1:", StringComparison.OrdinalIgnoreCase);
        LeaseRow[] matches = [.. view.Silos.Where(silo => Names(silo).Any(known =>
            known.Equals(name, StringComparison.OrdinalIgnoreCase) || known == address))];
        return matches is [var only]
            ? only
            : throw new RefusedException(
                Refusal.BadArgument,
                $"{(matches.Length == 0 ? "No silo is" : "Several silos are")} called '{name}'. "
                + $"The silos are {Abridge(view.Silos.Select(silo => silo.Name).Order(StringComparer.Ordinal))}.");

        static IEnumerable<string> Names(LeaseRow silo) =>
            [.. silo.Gateways, silo.Host, $"{silo.Host}:{GatewayAddress.Parse(silo.Name).Port}", silo.Address.Split('@')[0]];
    }

    private static string Abridge<T>(IEnumerable<T> items) =>
        string.Join(", ", items.Take(32)) + (items.Skip(32).Any() ? " and more" : "");
}
