namespace DistCuckoo.Grains;

/// <summary>
/// A silo's own view of its lease. It trusts a renewal for a little less than the duration, counted from before it was
/// sent. Others wait for the full duration, counted from after they saw it, so the two never overlap.
/// </summary>
internal sealed class Lease(long id, TimeSpan duration, TimeProvider time)
{
    /// <summary>The rest is the margin for clocks that run at different speeds.</summary>
    private const double TrustedShare = 0.9;

    private volatile Moment? _renewed;

    public long Id => id;

    /// <summary>Why the last renewal failed, or null.</summary>
    public string? Problem { get; set; }

    /// <summary>
    /// The monotonic clock decides. The wall clock can only end the lease sooner, which covers a suspended machine, whose
    /// monotonic clock stands still.
    /// </summary>
    public bool Holds =>
        _renewed is { } renewed
        && time.GetElapsedTime(renewed.Timestamp) < duration * TrustedShare
        && time.GetUtcNow() - renewed.WallClock < duration * TrustedShare;

    /// <summary>Runs <paramref name="renew"/> against the store, and extends the lease if it succeeds, or else ends it.</summary>
    public bool Renew(Func<long, bool> renew)
    {
        var sent = new Moment(time.GetTimestamp(), time.GetUtcNow());
        _renewed = renew(id) ? sent : null;
        Problem = null;
        return _renewed is not null;
    }

    private sealed record Moment(long Timestamp, DateTimeOffset WallClock);
}
