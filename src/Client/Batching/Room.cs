namespace DistCuckoo.Batching;

/// <summary>
/// Counts the bytes of operations that are queued or under way against a limit, and against that of the room around it.
/// A caller that finds either full waits outside the queue, so the last one in may overshoot by its own size.
/// </summary>
internal sealed class Room(long limit, Room? around = null)
{
    private long _used;
    private TaskCompletionSource? _freed;

    public long Used => Volatile.Read(ref _used);

    /// <summary>This room or the one around it, or null if neither is full.</summary>
    public Room? Full => Used >= limit ? this : around?.Full;

    public void Take(long bytes)
    {
        Interlocked.Add(ref _used, bytes);
        around?.Take(bytes);
    }

    public void Give(long bytes)
    {
        around?.Give(bytes);
        if (Interlocked.Add(ref _used, -bytes) < limit && Volatile.Read(ref _freed) is not null)
        {
            Interlocked.Exchange(ref _freed, null)?.SetResult();
        }
    }

    /// <exception cref="ClusterUnavailableException">It was still full at the deadline.</exception>
    public async ValueTask WaitAsync(Machine machine, long deadline, CancellationToken cancellationToken)
    {
        var mine = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Task freed = (Interlocked.CompareExchange(ref _freed, mine, null) ?? mine).Task;
        try
        {
            var patience = TimeSpan.FromMilliseconds(Math.Max(0, deadline - machine.Milliseconds));
            await (Used < limit ? Task.CompletedTask : freed).WaitAsync(patience, machine, cancellationToken)
                .ConfigureAwait(false);
        }
        catch (TimeoutException)
        {
            throw new ClusterUnavailableException("The client's queue stayed full: the cluster is down or overloaded.");
        }
    }
}
