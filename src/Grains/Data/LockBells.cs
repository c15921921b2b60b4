namespace DistCuckoo.Grains.Data;

/// <summary>
/// Wakes the claimants that wait at this silo for a lock. It is only a hint, so it is neither logged nor handed over: a
/// waiter that misses its bell asks again within <see cref="LockState.AskMilliseconds"/>.
/// </summary>
internal sealed class LockBells
{
    private readonly Dictionary<long, TaskCompletionSource> _bells = [];

    public Task Listen(long claimant)
    {
        lock (_bells)
        {
            return (_bells.GetValueOrDefault(claimant)
                ?? (_bells[claimant] = new(TaskCreationOptions.RunContinuationsAsynchronously))).Task;
        }
    }

    /// <summary>Wakes the claimant if it listens, and forgets it.</summary>
    public void Ring(long claimant)
    {
        lock (_bells)
        {
            _bells.Remove(claimant, out TaskCompletionSource? bell);
            bell?.SetResult();
        }
    }
}
