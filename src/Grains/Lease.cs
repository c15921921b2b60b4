namespace DistCuckoo.Grains;

/// <summary>
/// A silo's own view of its lease, which has two lengths. The short one keeps reads safe: the silo trusts a renewal for a
/// little less than that, counted from before it was sent, and others wait for all of it, counted from after they saw it.
/// The long one is how long others put up with a silo that is merely silent.
/// </summary>
internal sealed class Lease(long id, TimeSpan duration, Machine machine)
{
    /// <summary>The short length. It is the least that a duration may be, and the lease's row publishes it.</summary>
    public static readonly TimeSpan ForReads = TimeSpan.FromSeconds(1);

    /// <summary>The rest is the margin for clocks that run at different speeds.</summary>
    private const double TrustedShare = 0.9;

    private readonly Lock _lock = new();
    private readonly TimeProvider _time = machine.HostClock;
    private volatile Moment? _renewed;
    private TaskCompletionSource<bool>? _waitingReads;
    private bool _hasEnded;

    public long Id => id;

    /// <summary>Why the last renewal failed, or null.</summary>
    public string? Problem { get; set; }

    /// <summary>Whether the silo should go on working. Nothing's safety rests on it: epochs protect writes.</summary>
    public bool Holds => IsWithin(duration);

    /// <summary>Whether no other silo can have taken over yet, so that what has been read from memory may be answered.</summary>
    public bool CoversReads => IsWithin(ForReads);

    /// <summary>
    /// Tells whether the next renewal to be sent succeeds. If so, the lease had not ended at the time of this call, however
    /// slow the store is.
    /// </summary>
    public Task<bool> NextRenewal()
    {
        lock (_lock)
        {
            return _hasEnded
                ? Task.FromResult(false)
                : (_waitingReads ??= new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;
        }
    }

    /// <summary>Runs <paramref name="renew"/> against the store, and extends the lease if it succeeds, or else ends it.</summary>
    public bool Renew(Func<long, bool> renew)
    {
        TaskCompletionSource<bool>? waiting = TakeWaitingReads(end: false);
        var sent = new Moment(_time.GetTimestamp(), _time.GetUtcNow());
        bool renewed = false;
        try
        {
            renewed = renew(id);
            (_renewed, Problem) = (renewed ? sent : null, null);
        }
        catch (StoreException error)
        {
            Problem = error.Message;
            throw;
        }
        finally
        {
            waiting?.SetResult(renewed);
        }

        if (!renewed)
        {
            TakeWaitingReads(end: true)?.SetResult(false);
        }

        return renewed;
    }

    /// <summary>
    /// The monotonic clock decides. The wall clock can only end the lease sooner, which covers a suspended machine, whose
    /// monotonic clock stands still.
    /// </summary>
    private bool IsWithin(TimeSpan length) =>
        _renewed is { } renewed
        && _time.GetElapsedTime(renewed.Timestamp) < length * TrustedShare
        && _time.GetUtcNow() - renewed.WallClock < length * TrustedShare;

    private TaskCompletionSource<bool>? TakeWaitingReads(bool end)
    {
        lock (_lock)
        {
            (TaskCompletionSource<bool>? waiting, _waitingReads, _hasEnded) = (_waitingReads, null, _hasEnded || end);
            return waiting;
        }
    }

    private sealed record Moment(long Timestamp, DateTimeOffset WallClock);
}
