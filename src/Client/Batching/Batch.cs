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
            while (true)
            {
                routes = await dispatcher.GetRoutesAsync(deadline, cancellationToken).ConfigureAwait(false);
                if (Route(routes, start, shardOf.AsSpan(0, end - start)) is not { } full)
                {
                    break;
                }

                await full.WaitAsync(dispatcher.Cluster.Machine, deadline, cancellationToken).ConfigureAwait(false);
            }
        }
        catch (DistCuckooException error)
        {
            var failure =
                new Failure(error is ClusterUnavailableException ? FailureKind.Unavailable : FailureKind.Refused, error.Message);
            throw failure.ToException([.. Enumerable.Range(start, count - start).Select(KeyAt)], []);
        }

        Enqueue(routes, start, shardOf.AsSpan(0, end - start), dispatcher.Cluster.NewDeadline());
        ArrayPool<int>.Shared.Return(shardOf);
    }

    /// <summary>Finds each operation's shard, or else returns a room that is full.</summary>
    private Room? Route(Routes routes, int start, Span<int> shardOf)
    {
        for (int i = 0; i < shardOf.Length; i++)
        {
            shardOf[i] = routes.PositionOf(KeyAt(start + i).Span);
            if (routes.FullRoom(shardOf[i], isWrite) is { } full)
            {
                return full;
            }
        }

        return null;
    }

    private void Enqueue(Routes routes, int start, ReadOnlySpan<int> shardOf, long deadline)
    {
        // Chain each silo's operations in order, so that each batcher is locked once.
        Span<int> first = routes.Silos.Length <= 256 ? stackalloc int[routes.Silos.Length] : new int[routes.Silos.Length];
        first.Fill(-1);
        int[] next = ArrayPool<int>.Shared.Rent(shardOf.Length);
        for (int i = shardOf.Length - 1; i >= 0; i--)
        {
            int silo = routes.SiloOf(shardOf[i]);
            (next[i], first[silo]) = (first[silo], i);
        }

        for (int silo = 0; silo < first.Length; silo++)
        {
            if (first[silo] >= 0)
            {
                IIntake queue = routes.Silos[silo].IntakeOf(isWrite);
                lock (queue.Gate)
                {
                    for (int i = first[silo]; i >= 0; i = next[i])
                    {
                        queue.Put(OperationAt(start + i), new Waiter(this, start + i, routes[shardOf[i]]), deadline);
                    }

                    queue.Wake();
                }
            }
        }

        ArrayPool<int>.Shared.Return(next);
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
