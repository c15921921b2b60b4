using DistCuckoo.Grains.Maintenance;
using DistCuckoo.Grains.Ownership;
using DistCuckoo.Grains.Serving;
using DistCuckoo.Table;

namespace DistCuckoo.Grains.Endpoints;

/// <summary>Gathers the cluster's status. It answers with what it has even while the store or some silos do not.</summary>
internal sealed class StatusCollector(ShardHost host, ClusterViews views, PlanBook plans, IPeers peers, Machine machine)
{
    private static readonly TimeSpan Patience = TimeSpan.FromMilliseconds(750);

    private MaintenanceStatus? _lastPlan;
    private Task _planRead = Task.CompletedTask;

    public async Task<ClusterStatus> CollectAsync()
    {
        // While the store hangs, one thread waits for it and not one for each caller.
        Task planRead = _planRead = _planRead.IsCompleted ? machine.Run(() => _lastPlan = plans.Read()) : _planRead;
        Task planWait = planRead.WaitAsync(Patience, machine);
        ClusterView view = await views.RefreshAsync().ConfigureAwait(false);
        await planWait.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        ShardStatistics[]?[] reports = await Task.WhenAll(view.Silos.Select(silo =>
            silo.Address == peers.Self ? Task.FromResult<ShardStatistics[]?>(OfThisSilo())
            : silo.State == SiloState.Joining ? Task.FromResult<ShardStatistics[]?>([])
            : peers.TryGetReportAsync(silo))).ConfigureAwait(false);
        var silos = view.Silos.Zip(reports).ToArray();
        var reported = silos
            .SelectMany(pair => (pair.Second ?? []).Select(shard => (Owner: pair.First.Id, Shard: shard)))
            .ToLookup(pair => (pair.Owner, pair.Shard.Id), pair => pair.Shard);
        var rows = view.Shards.ToDictionary(row => row.Id);
        return new ClusterStatus
        {
            Silos = silos.Select(pair => Describe(pair.First, pair.Second, view))
                .OrderBy(silo => silo.Name, StringComparer.Ordinal).ToArray(),
            Shards = Array.ConvertAll(view.Map.Shards, location =>
            {
                ShardRow? row = rows.GetValueOrDefault(location.Id);
                ShardStatistics shard = reported[(row?.Owner ?? 0, location.Id.Number)].FirstOrDefault()
                    ?? Unreported(location, row);
                return shard with { Silo = view.Silo(row?.Owner ?? 0)?.Name };
            }),
            Maintenance = _lastPlan,
        };
    }

    /// <summary>The shards that this silo serves, and those that it owns but cannot serve.</summary>
    public ShardStatistics[] OfThisSilo()
    {
        List<ShardStatistics> shards = [];
        host.ForEach(shard => shards.Add(Describe(shard)));
        ClusterView view = views.Current;
        foreach (ShardRow row in view.Shards.Where(
            row => view.Silo(row.Owner)?.Address == peers.Self && host.Find(row.Id) is null))
        {
            ShardReply absence = host.Absence(row.Id);
            ShardState state = absence.Status == ReplyStatus.Damaged ? ShardState.Damaged : ShardState.Unavailable;
            shards.Add(
                new ShardStatistics { Id = row.Id.Number, State = state, Problem = absence.Problem, Count = row.KeyCount });
        }

        return [.. shards];
    }

    private static ShardStatistics Describe(Shard shard) => shard.Slice(data =>
    {
        TableStatistics table = data.Table.GetStatistics();
        bool holds = shard.Lease.Holds;
        return new ShardStatistics
        {
            Id = shard.Id.Number,
            State = holds ? ShardState.Serving : ShardState.Unavailable,
            Problem = holds ? null : shard.Lease.Problem ?? "Its owner's lease has lapsed.",
            Count = table.Count,
            Slots = table.Slots,
            Load = table.Load,
            Phase = table.Phase,
            DMax = table.DMax,
            Tombstones = table.Tombstones,
            Bytes = data.AllocatedBytes,
            PayloadBytes = table.PayloadBytes,
            StoredBytes = shard.Log.Stored.Total,
            Rebuilds = table.Rebuilds,
            RebuildProgress = data.Table.IsRebuilding ? data.Table.RebuildProgress : null,
        };
    });

    private static ShardStatistics Unreported(ShardLocation location, ShardRow? row) => new()
    {
        Id = location.Id.Number,
        State = location.Missing ? ShardState.Damaged : ShardState.Unavailable,
        Problem = location.Problem ?? "Its owner did not report it.",
        Count = row?.KeyCount ?? 0,
    };

    private static SiloStatistics Describe(LeaseRow silo, ShardStatistics[]? report, ClusterView view) => new()
    {
        Name = silo.Name,
        Host = silo.Host,
        State = report is null ? SiloState.Unreachable : silo.State,
        Shards = view.Shards.Count(shard => shard.Owner == silo.Id),
        Bytes = report?.Sum(shard => shard.Bytes) ?? 0,
        MaxBytes = silo.MaxBytes,
    };
}
