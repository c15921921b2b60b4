namespace DistCuckoo.Grains.Ownership;

/// <summary>
/// Decides when another silo's lease may be ended: when its beat has stood still for its whole duration or, if its process
/// has gone, for its read lease. That the process has gone is only a reason not to wait longer; it proves nothing.
/// </summary>
/// <param name="time">This silo's clock.</param>
/// <param name="knock">Tells, without blocking, whether a silo's port refuses connections.</param>
internal sealed class LeaseWatch(TimeProvider time, Func<LeaseRow, Task<bool>> knock)
{
    private Dictionary<long, Sighting> _seen = [];

    /// <summary>Whether every lease has been seen to move, so that none left by a crash can stand in Orleans's way.</summary>
    public bool AllAreAlive => _seen.Values.All(lease => lease.HasMoved || lease.IsOwnPredecessor);

    /// <summary>Takes note of all leases, which have just been read, and returns those of others that have run out.</summary>
    public List<LeaseRow> Observe(IReadOnlyCollection<LeaseRow> leases, long? own = null)
    {
        long now = time.GetTimestamp();
        LeaseRow? self = leases.FirstOrDefault(lease => lease.Id == own);
        LeaseRow[] others = [.. leases.Where(lease => lease.Id != own)];
        _seen = others.ToDictionary(
            lease => lease.Id,
            lease => _seen.GetValueOrDefault(lease.Id) is var before && before?.Beat == lease.Beat
                ? before
                : new Sighting(lease.Beat, now, HasMoved: before is not null, IsOwnPredecessor: self?.Succeeds(lease) == true));
        return [.. others.Where(HasRunOut)];

        bool HasRunOut(LeaseRow lease)
        {
            Sighting sighting = _seen[lease.Id];
            TimeSpan stillFor = time.GetElapsedTime(sighting.At, now);
            return stillFor >= lease.Duration
                || (lease.ReadLease is { } readLease && stillFor >= readLease / 2
                    && (leases.Any(later => later.Succeeds(lease)) || Refuses(lease, sighting)) && stillFor >= readLease);
        }
    }

    /// <summary>Starts every count again. After an outage of the store, the others could not have renewed either.</summary>
    public void Reset() => _seen = [];

    /// <summary>A silo that is joining has not opened its port yet.</summary>
    private bool Refuses(LeaseRow lease, Sighting sighting)
    {
        if (lease.State != SiloState.Joining && sighting.Knock is null or { IsCompleted: true, Result: false })
        {
            sighting.Knock = knock(lease);
        }

        return sighting.Knock is { IsCompleted: true, Result: true };
    }

    private sealed record Sighting(long Beat, long At, bool HasMoved, bool IsOwnPredecessor)
    {
        public Task<bool>? Knock { get; set; }
    }
}
