namespace DistCuckoo;

/// <summary>A lock that is held. It renews itself until it is disposed or <see cref="Lost"/>.</summary>
public abstract class DistCuckooLock : IAsyncDisposable
{
    /// <summary>
    /// Larger than the token of every earlier holder of this key. Pass it to what the lock guards, and have that refuse a
    /// smaller one than it has seen: nothing else can stop a holder that was paused.
    /// </summary>
    public abstract long FencingToken { get; }

    /// <summary>
    /// Cancelled for good once the lock may be someone else's: when nine tenths of the lease have passed since the last
    /// successful renewal was sent, a renewal finds the lock gone, or the client is disposed. Releasing does not cancel it.
    /// </summary>
    public abstract CancellationToken Lost { get; }

    /// <summary>Releases the lock if it is still this holder's. It never throws: failing that, the lease runs out.</summary>
    public abstract ValueTask DisposeAsync();
}
