using DistCuckoo.Batching;

namespace DistCuckoo.Locking;

/// <summary>One caller's claim to a lock, from its first request to its release, under a random number of its own.</summary>
internal sealed class LockClaim(Dispatcher dispatcher, Key key, TimeSpan lease)
{
    public long Claimant { get; } = dispatcher.Cluster.Machine.NewId();

    public TimeSpan Lease => lease;

    /// <summary>Returns the fencing token, or 0 if the lock is not this claim's.</summary>
    public Task<long> SendAsync(OperationCode code) => dispatcher.Submit(
        new NumberCall(), code, key, CancellationToken.None, number: Arguments.Milliseconds(lease), operand: Claimant);

    /// <summary>Gives up the lock or the place in its queue, once a request that could still take it has ended.</summary>
    public async Task WithdrawAsync(Task after)
    {
        await after.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        try
        {
            await SendAsync(OperationCode.Unlock).ConfigureAwait(false);
        }
        catch (Exception error) when (error is DistCuckooException or ObjectDisposedException)
        {
            // The claim lapses by itself, and the client has logged the failure.
        }
    }
}
