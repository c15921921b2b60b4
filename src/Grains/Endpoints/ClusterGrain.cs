using DistCuckoo.Grains.Hosting;
using DistCuckoo.Grains.Ownership;
using Orleans.Concurrency;

namespace DistCuckoo.Grains.Endpoints;

/// <summary>Runs on whichever silo is asked, and answers from the store.</summary>
[Reentrant, StatelessWorker(1), GrainType("distcuckoo-cluster")]
internal sealed class ClusterGrain(SiloNode node) : Grain, IClusterGrain
{
    /// <summary>Runs blocking work, and turns a failure of the store into one that a caller can deserialize.</summary>
    public static async Task<T> OnStore<T>(Func<T> work)
    {
        try
        {
            return await Blocking.Run(work);
        }
        catch (StoreException error)
        {
            throw new RefusedException(Refusal.StoreDown, error.Message);
        }
    }

    public async Task<ClusterMap> GetMap(bool fresh)
    {
        ClusterMap map = (fresh ? await node.Views.RefreshAsync() : node.Views.Current).Map;
        return node.Leases.Current is { Holds: true } ? map : map with { IsStale = true };
    }

    public Task<ClusterStatus> GetStatus() => node.Status.CollectAsync();

    public Task<MaintenanceStatus> StartMaintenance(Guid id, MaintenanceKind kind, int? shard, double load) => OnStore(() =>
    {
        if (!Enum.IsDefined(kind) || load is not (>= Limits.LowestRebuildLoad and <= Limits.HighestRebuildLoad))
        {
            throw new RefusedException(Refusal.BadArgument, "This silo does not know that kind of maintenance, or that load.");
        }

        // Looked up first, because a split that is being retried may have removed its shard already.
        if (node.Plans.Read(id) is { } retried)
        {
            return retried;
        }

        int[] all = [.. node.Views.Refresh().Map.Shards.Select(location => location.Id.Number)];
        int[] chosen = shard is not { } one ? all
            : all.Contains(one) ? [one]
            : throw new RefusedException(Refusal.BadArgument, $"There is no shard {one}. The shards are {Abridge(all.Order())}.");
        MaintenanceStatus plan =
            node.Plans.Start(new MaintenanceStatus { Id = id, Kind = kind, TargetLoad = load, Pending = chosen });
        node.Peers.WakeAll();
        return plan;
    });

    public Task<MaintenanceStatus?> GetMaintenance(Guid? id) => OnStore(() => node.Plans.Read(id));

    public Task<MaintenanceStatus> SteerMaintenance(Guid id, MaintenanceState wanted) => OnStore(() =>
    {
        bool known = wanted is MaintenanceState.Running or MaintenanceState.Paused or MaintenanceState.Cancelled;
        MaintenanceStatus? plan = known ? node.Plans.Steer(id, wanted) : null;
        node.Peers.WakeAll();
        return plan ?? throw new RefusedException(Refusal.NotPossible, "No such rebuild or split is under way.");
    });

    public Task<int> Drain(string silo) => OnStore(() =>
    {
        ClusterView view = node.Views.Refresh();
        LeaseRow leaving = FindSilo(view, silo);
        ClusterView after = view.Without(leaving);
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
            node.Store.Leases.Advance(leaving.Id, SiloState.Draining);
            node.Peers.WakeAll();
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
