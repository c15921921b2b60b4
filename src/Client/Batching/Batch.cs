using System.Buffers;
using DistCuckoo.Errors;

namespace DistCuckoo.Batching;

/// <summary>
/// Many operations of one caller. They go out in slices, each after the last has ended, which bounds what is queued and
/// keeps the operations on one key in order even if its shard is split meanwhile. A failed slice is the last.
/// </summary>
internal abstract class Batch<T>(int count, bool isWrite) : IResultSink
{
    private const int SliceOperations = 16 * 1024;
    private const int SliceBytes = 4 * 1024 * 1024;

    private readonly Lock _lock = new();
    private SortedList<int, Failure>? _failures;
    private TaskCompletionSource _slice = null!;
    private int _unanswered;

    protected abstract T Result { get; }

    public async Task<T> RunAsync(Dispatcher dispatcher, CancellationToken cancellationToken)
    {
        dispatcher.Cluster.ThrowIfDisposed();
        for (int start = 0, end; start < count; start = end)
        {
            cancellationToken.ThrowIfCancellationRequested();
            end = EndOfSlice(start);
            _slice = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            _unanswered = end - start;
            await SubmitAsync(dispatcher, start, end, cancellationToken).ConfigureAwait(false);
            await _slice.Task.WaitAsync(cancellationToken).ConfigureAwait(false);
            if (_failures is not null)
            {
                throw Summarize(_failures, end);
            }
        }

        return Result;
    }

    public void Complete(int index, in OperationResult result)
    {
        Accept(index, result);
        CountDown();
    }

    public void Fail(int index, Failure failure)
    {
        lock (_lock)
        {
            (_failures ??= [])[index] = failure;
        }

        CountDown();
    }

    protected abstract Key KeyAt(int index);

    protected abstract Operation OperationAt(int index);

    /// <summary>Called from several threads at once, but once for each index.</summary>
    protected abstract void Accept(int index, in OperationResult result);

    private void CountDown()
    {
        if (Interlocked.Decrement(ref _unanswered) == 0)
        {
            _slice.SetResult();
        }
    }

    private int EndOfSlice(int start)
    {
        int end = start;
        for (int bytes = 0; end < count && end - start < SliceOperations && bytes < SliceBytes; end++)
        {
            Operation operation = OperationAt(end);
            bytes += operation.Key.Length + operation.Value.Length;
        }

        return end;
    }

    private async ValueTask SubmitAsync(Dispatcher dispatcher, int start, int end, CancellationToken cancellationToken)
    {
        long deadline = dispatcher.Cluster.NewDeadline();
        int[] shardOf = ArrayPool<int>.Shared.Rent(end - start);
        Routes routes;
        try
        {
            routes = await dispatcher.GetRoutesAsync(deadline, cancellationToken).ConfigureAwait(false);
            for (int i = start; i < end; i++)
            {
                int shard = shardOf[i - start] = routes.IndexOf(KeyAt(i).Span);
                if (routes.LaneAt(shard, isWrite) is { Full: not null } full)
                {
                    await Dispatcher.WaitForRoomAsync(full, deadline, cancellationToken).ConfigureAwait(false);
                }
            }
        }
        catch (DistCuckooException error)
        {
            var failure =
                new Failure(error is ClusterUnavailableException ? FailureKind.Unavailable : FailureKind.Refused, error.Message);
            throw failure.ToException([.. Enumerable.Range(start, count - start).Select(KeyAt)], []);
        }

        AddToLanes(routes, start, shardOf.AsSpan(0, end - start));
        ArrayPool<int>.Shared.Return(shardOf);
    }

    private void AddToLanes(Routes routes, int start, Span<int> shardOf)
    {
        // Chain each shard's operations in order, reusing the array for the links, so that each lane is locked once.
        Span<int> first = routes.Count <= 256 ? stackalloc int[routes.Count] : new int[routes.Count];
        first.Fill(-1);
        Span<int> next = shardOf;
        for (int i = shardOf.Length - 1; i >= 0; i--)
        {
            int shard = shardOf[i];
            (next[i], first[shard]) = (first[shard], i);
        }

        long now = Environment.TickCount64;
        for (int shard = 0; shard < first.Length; shard++)
        {
            if (first[shard] >= 0)
            {
                Lane lane = routes.LaneAt(shard, isWrite);
                lock (lane.Gate)
                {
                    for (int i = first[shard]; i >= 0; i = next[i])
                    {
                        lane.Add(OperationAt(start + i), this, start + i, now);
                    }
                }
            }
        }
    }

    private DistCuckooException Summarize(SortedList<int, Failure> failures, int firstUnsent)
    {
        var inDoubt = failures.ToLookup(pair => pair.Value.Kind == FailureKind.OutcomeUnknown);
        Key[] unknown = [.. inDoubt[true].Select(pair => KeyAt(pair.Key))];
        Key[] failed =
            [.. inDoubt[false].Select(pair => pair.Key).Concat(Enumerable.Range(firstUnsent, count - firstUnsent)).Select(KeyAt)];
        Failure cause = inDoubt[unknown.Length > 0].First().Value;
        string doubt = unknown.Length > 0 ? $" and {unknown.Length} may have happened" : "";
        string message = $"{cause.Message} Of the batch's {count} operations, {failed.Length} did not happen{doubt}.";
        return (cause with { Message = message }).ToException(failed, unknown);
    }
}
