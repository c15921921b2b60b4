namespace DistCuckoo.Grains.Ownership;

/// <summary>Decides when another silo's lease has surely run out: when its beat has stood still for its whole duration.</summary>
internal sealed class LeaseWatch(TimeProvider time)
{
    private Dictionary<long, (long Beat, long SeenAt, bool HasMoved)> _seen = [];

    /// <summary>Whether every lease has been seen to move, so that none is left over from a crash.</summary>
    public bool AllAreAlive => _seen.Values.All(lease => lease.HasMoved);

    /// <summary>Takes note of leases that have just been read, and returns those that have run out.</summary>
    public List<LeaseRow> Observe(IReadOnlyCollection<LeaseRow> leases)
    {
        long now = time.GetTimestamp();
        _seen = leases.ToDictionary(
            lease => lease.Id,
            lease => !_seen.TryGetValue(lease.Id, out var before) ? (lease.Beat, now, false)
                : before.Beat == lease.Beat ? before
                : (lease.Beat, now, true));
        return [.. leases.Where(lease => time.GetElapsedTime(_seen[lease.Id].SeenAt, now) >= lease.Duration)];
    }

    /// <summary>Starts every count again. After an outage of the store, the others could not have renewed either.</summary>
    public void Reset() => _seen = [];
}
