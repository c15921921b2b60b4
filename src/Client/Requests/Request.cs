namespace DistCuckoo.Requests;

/// <summary>One thing asked of the cluster, and what its attempts have shown so far.</summary>
/// <param name="deadline">When to give up, on <see cref="Environment.TickCount64"/>.</param>
internal abstract class Request(long deadline)
{
    public long Deadline { get; } = deadline;

    /// <summary>What an attempt gets on top of the usual timeout, because it carries or does a lot.</summary>
    public TimeSpan ExtraTime { get; init; }

    public int Attempts { get; set; }

    /// <summary>Whether a copy of a write has gone out and was not definitely refused.</summary>
    public bool MayHaveApplied { get; set; }

    /// <summary>The last reason that the cluster gave, which says more than the timeout that may follow it.</summary>
    public string? LastProblem { get; set; }
}

/// <inheritdoc/>
internal abstract class Request<T>(long deadline) : Request(deadline)
{
    /// <exception cref="ClusterUnavailableException">Another attempt may succeed.</exception>
    /// <exception cref="DistCuckooException">No attempt will.</exception>
    public abstract ValueTask<T> AttemptAsync(ClusterConnection cluster, CancellationToken cancellationToken);
}
