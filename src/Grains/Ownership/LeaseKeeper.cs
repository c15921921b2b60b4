using DistCuckoo.Grains.Diagnostics;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Grains.Ownership;

/// <summary>Renews this silo's lease, reads the cluster, and ends the leases of silos that have stopped renewing.</summary>
/// <param name="store">Where the leases are.</param>
/// <param name="self">This silo's row, but for its id.</param>
/// <param name="views">Gets each reading of the cluster.</param>
/// <param name="knock">Tells whether a silo's port refuses connections.</param>
/// <param name="machine">The clocks, and the ids of leases.</param>
/// <param name="metrics">Counts renewals and evictions.</param>
/// <param name="logger">The silo's log.</param>
internal sealed class LeaseKeeper(
    Store store,
    LeaseRow self,
    ClusterViews views,
    Func<LeaseRow, Task<bool>> knock,
    Machine machine,
    SiloMetrics metrics,
    ILogger logger) : IChore
{
    /// <summary>Long enough for Orleans to notice if this silo was declared dead along with its last lease.</summary>
    private static readonly TimeSpan Probation = TimeSpan.FromSeconds(3);

    private readonly LeaseWatch _watch = new(machine.HostClock, knock);
    private readonly TaskCompletionSource _peersKnown = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private volatile Lease? _lease;
    private volatile SiloState _state = SiloState.Joining;
    private long? _lostAt;
    private long _nextViewAt = long.MinValue;
    private long _lastRound = machine.HostClock.GetTimestamp();

    /// <summary>Raised for each silo whose lease this one has ended.</summary>
    public event Action<LeaseRow>? Evicted;

    public string Name => "lease";

    public TimeSpan Period => ViewPeriod < Lease.ForReads / 5 ? ViewPeriod : Lease.ForReads / 5;

    /// <summary>Null between losing a lease and taking the next.</summary>
    public Lease? Current => _lease;

    /// <summary>Completes once each other silo in the store has been seen alive or has been evicted.</summary>
    public Task PeersKnown => _peersKnown.Task;

    /// <summary>Reading every shard's row costs more than a renewal, so it is done less often.</summary>
    private TimeSpan ViewPeriod => self.Duration / 10;

    private TimeProvider Clock => machine.HostClock;

    /// <summary>
    /// Moves the silo on to <paramref name="state"/>, now if the store answers and otherwise with a later renewal.
    /// </summary>
    public void Become(SiloState state)
    {
        _state = state;
        if (_lease is { } lease)
        {
            store.Leases.Advance(lease.Id, state);
            views.Refresh();
        }
    }

    public void Run()
    {
        try
        {
            Lease lease = RenewOrReplace();
            bool isViewDue = machine.Milliseconds >= _nextViewAt || views.Current.Silo(lease.Id) is null;
            IReadOnlyList<LeaseRow> silos = isViewDue ? ReadView().Silos : store.Leases.ReadAll();
            if (silos.FirstOrDefault(silo => silo.Id == lease.Id) is { } row)
            {
                KeepState(row);
            }

            EvictTheDead(silos, lease.Id);
        }
        catch (StoreException error)
        {
            _lease?.Problem = error.Message;
            _nextViewAt = long.MinValue;
            _watch.Reset();
            metrics.LeaseEvent("failed");
            throw;
        }
    }

    /// <summary>Call once the shards have stopped serving and this chore no longer runs.</summary>
    public void Surrender()
    {
        if (Interlocked.Exchange(ref _lease, null) is { } lease)
        {
            lease.Renew(_ => false);
            store.Leases.Surrender(lease.Id);
        }
    }

    private ClusterView ReadView()
    {
        _nextViewAt = machine.Milliseconds + (long)(ViewPeriod - (Period / 2)).TotalMilliseconds;
        return views.Refresh();
    }

    private Lease RenewOrReplace()
    {
        if (_lease is { } held)
        {
            if (held.Renew(store.Leases.Renew))
            {
                metrics.LeaseEvent("renewed");
                return held;
            }

            (_lease, _lostAt) = (null, Clock.GetTimestamp());
            logger.LeaseLost();
            metrics.LeaseEvent("lost");
        }

        var lease = new Lease(machine.NewId(), self.Duration, machine);
        lease.Renew(id =>
        {
            store.Leases.Add(self.Publishing(Lease.ForReads) with { Id = id });
            return true;
        });
        return _lease = lease;
    }

    private void KeepState(LeaseRow row)
    {
        if (row.State > _state)
        {
            _state = row.State;
        }
        else if (row.State < _state && (_lostAt is not { } lostAt || Clock.GetElapsedTime(lostAt) > Probation))
        {
            store.Leases.Advance(row.Id, _state);
        }
    }

    private void EvictTheDead(IReadOnlyList<LeaseRow> silos, long own)
    {
        // A long round means that the store hung or this process was paused, and either way little was seen.
        if (Clock.GetElapsedTime(_lastRound) > self.Duration / 2)
        {
            _watch.Reset();
        }

        _lastRound = Clock.GetTimestamp();
        List<LeaseRow> runOut = _watch.Observe(silos, own);
        List<LeaseRow> evicted = runOut.FindAll(silo => store.Leases.Evict(silo.Id, silo.Beat));
        foreach (LeaseRow silo in evicted)
        {
            logger.Evicted(silo.Name);
            metrics.LeaseEvent("evicted");
            Evicted?.Invoke(silo);
        }

        if (evicted.Count > 0)
        {
            _watch.Observe([.. silos.Except(evicted)], own);
        }

        // Whichever silo has ended a lease, its shards should not wait for the next reading.
        if (runOut.Count > 0 || views.Current.Silos.Any(known => silos.All(silo => silo.Id != known.Id)))
        {
            views.Refresh();
        }

        if (_watch.AllAreAlive)
        {
            _peersKnown.TrySetResult();
        }
    }
}
