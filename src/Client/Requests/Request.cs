using DistCuckoo.Connecting;

namespace DistCuckoo.Requests;

/// <summary>One thing asked of the cluster, and what its attempts have shown so far.</summary>
/// <param name="deadline">When to give up, on <see cref="Machine.Milliseconds"/>.</param>
internal abstract class Request(long deadline)
{
    public long Deadline { get; } = deadline;

    /// <summary>What an attempt gets on top of the usual timeout, because it does a lot.</summary>
    public TimeSpan ExtraTime { get; init; }

    /// <summary>How much it is known to carry, either way. An attempt gets a second more for each MiB.</summary>
    public int Bytes { get; init; }

    /// <summary>With those of the call that it takes over from, if any.</summary>
    public int Attempts { get; set; }

    /// <summary>Null unless it is a write.</summary>
    public Doubt? Doubt { get; init; }

    /// <summary>The last reason that the cluster gave, which says more than the timeout that may follow it.</summary>
    public string? LastProblem { get; set; }

    /// <summary>False for a call to a silo: what is left of it is retried shard by shard.</summary>
    public virtual bool IsRetriedWhole => true;
}

/// <inheritdoc/>
internal abstract class Request<T>(long deadline) : Request(deadline)
{
    /// <summary>How often a forwarded call looks whether its silo is still there. Slow ones outlast a wait for a lock.</summary>
    private const int WatchMilliseconds = 250, SlowWatchMilliseconds = LockState.AskMilliseconds + WatchMilliseconds;

    /// <exception cref="ClusterUnavailableException">Another attempt may succeed.</exception>
    /// <exception cref="DistCuckooException">No attempt will.</exception>
    public abstract ValueTask<T> AttemptAsync(ClusterConnection cluster, CancellationToken cancellationToken);

    /// <summary>Makes one call to the owner of a shard, or of several, for which every exception means "no answer".</summary>
    protected async ValueTask<T> ExchangeAsync(
        ClusterConnection cluster, string owner, Func<Gateway, Task<T>> call, CancellationToken cancellationToken)
    {
        Gateway gateway = await cluster.Gateways.GetAsync(owner, cancellationToken).ConfigureAwait(false);
        int heavy = Bytes > 2 * Limits.FrameBytes ? 1 : 0;
        Task<T>? answer = null;
        try
        {
            try
            {
                gateway.CountHeavyCalls(heavy);
                answer = call(gateway);
                if (!gateway.LeadsStraightTo(owner))
                {
                    await WatchAsync(cluster, owner, answer, cancellationToken).ConfigureAwait(false);
                }

                return await answer.WaitAsync(cancellationToken).ConfigureAwait(false);
            }
            finally
            {
                gateway.CountHeavyCalls(-heavy);
            }
        }
        catch (Exception error)
        {
            answer?.Ignore();
            throw cluster.Unanswered(gateway, error, $"The silo at {owner.Split('@')[0]}");
        }
    }

    /// <summary>
    /// A gateway says nothing of the calls that it has forwarded to a silo that dies, so only the map can tell. Returns once
    /// there is an answer, or the attempt is cancelled.
    /// </summary>
    private async Task WatchAsync(ClusterConnection cluster, string owner, Task answer, CancellationToken cancellationToken)
    {
        TimeSpan wait = TimeSpan.FromMilliseconds(ExtraTime > TimeSpan.Zero ? SlowWatchMilliseconds : WatchMilliseconds);
        while (true)
        {
            await answer.WaitAsync(wait, cluster.Machine, cancellationToken)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            if (answer.IsCompleted || cancellationToken.IsCancellationRequested)
            {
                return;
            }

            await Task.WhenAny(answer, cluster.RefreshMapAsync()).WaitAsync(cancellationToken).ConfigureAwait(false);
            if (!answer.IsCompleted && !cluster.Map!.HasSilo(owner))
            {
                throw new IOException("It has left the cluster.");
            }
        }
    }
}
