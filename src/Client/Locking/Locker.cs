using DistCuckoo.Batching;
using DistCuckoo.Requests;

namespace DistCuckoo.Locking;

/// <summary>
/// Takes locks. A waiter has a place in the queue that the lock's value holds, and between its requests it waits at the
/// silo, which answers when its turn has come. Of one client's waiters for a key only the first does that, and the others
/// stand in line here, so that a thousand of them cost the cluster no more than one.
/// </summary>
internal sealed class Locker(Dispatcher dispatcher, ShardWalker walker)
{
    /// <summary>A lease that so many answers in a row have half used up is too short for this cluster.</summary>
    private const int MostLateGrants = 5;

    private static readonly TimeSpan ShortestLease = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan LongestLease = TimeSpan.FromDays(30);

    private readonly Dictionary<Key, LinkedList<TaskCompletionSource>> _lines = [];

    private Machine Machine => dispatcher.Cluster.Machine;

    public Task<DistCuckooLock> LockAsync(Key key, TimeSpan lease, CancellationToken cancellationToken) =>
        StandInLineAsync(CheckAndCopy(key, lease), lease, cancellationToken);

    public Task<DistCuckooLock?> TryLockAsync(Key key, TimeSpan lease, CancellationToken cancellationToken) =>
        TakeAsync(CheckAndCopy(key, lease), lease, OperationCode.TryLock, cancellationToken);

    /// <summary>A lock outlives the call, after which the caller may change the key's memory.</summary>
    private Key CheckAndCopy(Key key, TimeSpan lease)
    {
        Arguments.CheckKey(key, nameof(key));
        dispatcher.Cluster.ThrowIfDisposed();
        return lease >= ShortestLease && lease <= LongestLease
            ? key.ToArray()
            : throw new ArgumentOutOfRangeException(nameof(lease), lease, "A lease must be from 100 ms to 30 days.");
    }

    private async Task<DistCuckooLock> StandInLineAsync(Key key, TimeSpan lease, CancellationToken cancellationToken)
    {
        var turn = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        LinkedListNode<TaskCompletionSource> place = Join(key, turn);
        DistCuckooException? outage = null;
        try
        {
            await turn.Task.WaitAsync(cancellationToken).ConfigureAwait(false);
            return (await TakeAsync(key, lease, OperationCode.Lock, cancellationToken).ConfigureAwait(false))!;
        }
        catch (DistCuckooException error) when (error is ClusterUnavailableException { ConcernsOneCall: false }
            or OutcomeUnknownException)
        {
            outage = error;
            throw;
        }
        finally
        {
            Leave(key, place, outage);
        }
    }

    private async Task<DistCuckooLock?> TakeAsync(Key key, TimeSpan lease, OperationCode code, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        var claim = new LockClaim(dispatcher, key, lease);
        Task<long> request = Task.FromResult(0L);
        try
        {
            for (int late = 0; late < MostLateGrants;)
            {
                long sentAt = Machine.GetTimestamp();
                request = claim.SendAsync(code);
                long token = await request.WaitAsync(cancellation).ConfigureAwait(false);
                if (token == 0 && code == OperationCode.TryLock)
                {
                    return null;
                }

                if (token == 0)
                {
                    await walker.WaitForTurnAsync(key, claim.Claimant, cancellation).ConfigureAwait(false);
                }
                else if (Machine.GetElapsedTime(sentAt) < lease / 2)
                {
                    return new HeldLock(claim, token, sentAt, Machine, dispatcher.Cluster.Disposed);
                }
                else
                {
                    // It would be lost before its first renewal. Asking again starts the lease afresh.
                    late++;
                }
            }

            throw new ClusterUnavailableException(
                $"The cluster's answers take more than half of the lease of {lease.TotalMilliseconds:0} ms. Use a longer one.")
            {
                ConcernsOneCall = true,
            };
        }
        catch
        {
            _ = claim.WithdrawAsync(after: request);
            throw;
        }
    }

    private LinkedListNode<TaskCompletionSource> Join(Key key, TaskCompletionSource turn)
    {
        lock (_lines)
        {
            if (!_lines.TryGetValue(key, out LinkedList<TaskCompletionSource>? line))
            {
                _lines[key] = line = [];
                turn.SetResult();
            }

            return line.AddLast(turn);
        }
    }

    /// <summary>An outage ends the whole line, or the last in it would wait out the timeouts of all the others.</summary>
    private void Leave(Key key, LinkedListNode<TaskCompletionSource> place, DistCuckooException? outage)
    {
        TaskCompletionSource[] called;
        lock (_lines)
        {
            if (place.List is not { } line)
            {
                return;
            }

            line.Remove(place);
            called = outage is null ? [.. line.Take(1)] : [.. line];
            if (outage is not null || line.Count == 0)
            {
                line.Clear();
                _lines.Remove(key);
            }
        }

        foreach (TaskCompletionSource turn in called)
        {
            _ = outage is null
                ? turn.TrySetResult()
                : turn.TrySetException(new ClusterUnavailableException($"A request for this lock failed. {outage.Message}"));
            turn.Task.Ignore();
        }
    }
}
