using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Grains.Serving;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Grains.Ownership;

/// <summary>Keeps the latest <see cref="ClusterView"/>, and notices when a reading is older than what came before.</summary>
internal sealed class ClusterViews(Store store, ShardHost host, StoreHistory history, Machine machine, ILogger logger)
{
    /// <summary>A caller would rather have an old view than wait for a store that hangs.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromMilliseconds(750);

    /// <summary>However many clients ask, the store is read at most this often for them.</summary>
    private static readonly TimeSpan ShortestInterval = TimeSpan.FromMilliseconds(5);

    /// <summary>And less often with thousands of shards, when a reading takes milliseconds.</summary>
    private static readonly TimeSpan IntervalPerShard = TimeSpan.FromMicroseconds(50);

    private readonly Lock _lock = new();
    private volatile ClusterView _current = new(store.HashSeed, [], []);
    private Task _running = Task.CompletedTask;
    private Task? _next;
    private long _begun;
    private long _published;
    private long _waryUntil = long.MinValue;
    private long _lastArrival = long.MinValue;

    public event Action? Refreshed;

    public ClusterView Current => _current;

    /// <summary>False until the store has first been read, which is after the silo has taken its first lease.</summary>
    public bool HasBeenRead => Volatile.Read(ref _published) > 0;

    /// <summary>When a view last showed a silo that the one before it lacked. Maps given out until then do not name it.</summary>
    public long LastArrival => Volatile.Read(ref _lastArrival);

    public StoreHistory History => history;

    /// <summary>
    /// The store has just gone back, and may have forgotten who holds a shard. For a lease's length nothing is loaded from
    /// it: by then the holder has claimed the shard back, or can no longer serve it.
    /// </summary>
    public bool IsWary => machine.Milliseconds < Volatile.Read(ref _waryUntil);

    /// <summary>A chore that every reading wakes must not <paramref name="announce"/> its own.</summary>
    public ClusterView Refresh(bool announce = true)
    {
        long ticket = Interlocked.Increment(ref _begun);
        foreach (Shard shard in host.Shards)
        {
            history.Note(shard.Id, new ShardPosition(shard.Own.Epoch, shard.Log.Durable.Lsn));
        }

        (ClusterView earlier, Dictionary<ShardId, ShardPosition> known) = (_current, history.RecallAll());

        // Shards first: an owner that is then missing from the leases has really gone, and is not just too new.
        List<ShardRow> shards = store.Shards.ReadAll();
        var view = new ClusterView(store.HashSeed, store.Leases.ReadAll(), shards) { Behind = Compare(shards, known) };
        if (view.Behind.Keys.Any(id => !earlier.Behind.ContainsKey(id))
            || view.Silos.Any(silo => silo.Beat < earlier.Silo(silo.Id)?.Beat))
        {
            double longestLease = view.Silos.Concat(earlier.Silos).Max(silo => (double?)silo.Duration.TotalMilliseconds) ?? 0;
            Volatile.Write(ref _waryUntil, machine.Milliseconds + (long)longestLease);
            logger.StoreWentBack(store.Name, view.Behind.Count);

            // A row that lacks no write may still name an older snapshot, or that of a split which is done again.
            host.ForEach(shard => shard.Slice(_ => shard.Snapshot = null));
        }

        lock (_lock)
        {
            if (ticket > _published)
            {
                if (HasBeenRead && view.Silos.Any(silo => _current.Silo(silo.Id) is null))
                {
                    Volatile.Write(ref _lastArrival, machine.Milliseconds);
                }

                (_published, _current) = (ticket, view);
            }
        }

        if (announce)
        {
            Refreshed?.Invoke();
        }

        return view;
    }

    /// <summary>Returns a view that was read after this call began or, if the store does not answer, the latest.</summary>
    public async Task<ClusterView> RefreshAsync()
    {
        Task refresh;
        lock (_lock)
        {
            Task earlier = _running;
            refresh = _next ??= _running = machine.Run(() => RefreshForWaiters(earlier));
        }

        await refresh.WaitAsync(Patience, machine).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return _current;
    }

    private Dictionary<ShardId, ShardPosition> Compare(List<ShardRow> rows, Dictionary<ShardId, ShardPosition> known)
    {
        Dictionary<ShardId, ShardPosition> behind = [];
        foreach (ShardRow row in rows)
        {
            ShardPosition furthest = known.GetValueOrDefault(row.Id);
            if (ShardPosition.Of(row).IsBefore(furthest) || (furthest.IsLackingIn(row) && !HasGoneOn(row)))
            {
                behind[row.Id] = furthest;
                continue;
            }

            if (row.LastLsn < furthest.Lsn)
            {
                logger.WritesLost(row.Id, row.LastLsn + 1);
            }

            history.Note(row.Id, ShardPosition.Of(row));
        }

        return behind;

        bool HasGoneOn(ShardRow row) =>
            _current.Shard(row.Id) is { } last && last.Epoch == row.Epoch && last.LastLsn < row.LastLsn;
    }

    private void RefreshForWaiters(Task earlier)
    {
        machine.Wait(earlier);
        machine.Sleep(TimeSpan.FromTicks(Math.Max(ShortestInterval.Ticks, IntervalPerShard.Ticks * _current.Shards.Count)));
        lock (_lock)
        {
            _next = null;
        }

        try
        {
            Refresh();
        }
        catch (StoreException)
        {
            // The lease keeper reports the outage.
        }
    }
}
