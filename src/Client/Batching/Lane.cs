using System.Diagnostics;
using DistCuckoo.Diagnostics;
using DistCuckoo.Errors;
using DistCuckoo.Requests;

namespace DistCuckoo.Batching;

/// <summary>
/// The queue of one shard's reads, or of its writes. One frame is under way at a time, and whatever arrives meanwhile
/// forms the next: a lone caller waits for no timer, many callers share a call, and writes keep their order.
/// </summary>
internal sealed class Lane(ClusterConnection cluster, ShardId shard, long hashSeed, bool isWrite) : IThreadPoolWorkItem
{
    private const int MaxQueuedBytes = 4 * 1024 * 1024;
    private const int MaxQueuedFrames = 64;

    private readonly FrameSender _sender = new(cluster, shard);
    private readonly Queue<Frame> _sealed = new();
    private readonly ByteWriter _operations = new();
    private readonly List<Frame.Waiter> _waiters = [];

    /// <summary>A frame's operations share a deadline, so in a stalled lane a frame takes none after this long.</summary>
    private readonly long _openMilliseconds = Math.Max(1, (long)cluster.OperationTimeout.TotalMilliseconds / 16);
    private long _openedAt;
    private long _queuedBytes;
    private bool _sending;
    private volatile TaskCompletionSource? _room;

    /// <summary>Hold this around <see cref="Add"/>. A batch takes it once for all its operations.</summary>
    public Lock Gate { get; } = new();

    /// <summary>Null unless the queue is full; then it completes when there is room again.</summary>
    public Task? Full => _room?.Task;

    public void Add(in Operation operation, IResultSink sink, int index, long now)
    {
        if (_waiters.Count > 0 && now - _openedAt > _openMilliseconds)
        {
            SealAndEnqueue();
        }

        if (_waiters.Count == 0)
        {
            _openedAt = now;
        }

        int start = _operations.Length;
        try
        {
            operation.WriteTo(_operations);
            _waiters.Add(new Frame.Waiter(sink, index));
        }
        catch (OutOfMemoryException)
        {
            // Half an operation would take the next one for its value.
            _operations.Truncate(start);
            sink.Fail(index, Failure.ClientOutOfMemory);
            return;
        }

        if (_waiters.Count == Limits.FrameOperations || _operations.Length >= Limits.FrameBytes)
        {
            SealAndEnqueue();
        }

        if (!_sending)
        {
            // Through the thread pool: it sheds the caller's context, and lets callers that are ready join this frame.
            _sending = true;
            ThreadPool.UnsafeQueueUserWorkItem(this, preferLocal: false);
        }
    }

    void IThreadPoolWorkItem.Execute() => _ = SendAllAsync();

    private async Task SendAllAsync()
    {
        while (true)
        {
            await _sender.NextTurn().ConfigureAwait(false);
            if (Next() is not { } frame)
            {
                return;
            }

            long startedAt = Stopwatch.GetTimestamp();
            try
            {
                await _sender.SendAsync(frame, isWrite).ConfigureAwait(false);
                ClientTelemetry.FrameEnded(isWrite, frame.Count, startedAt);
            }
            catch (Exception error)
            {
                // The host's loggers and listeners run in here. If one ended this loop, the lane's calls would hang for good.
                string reason = $"The client failed while sending: {error.Message}";
                frame.Fail(isWrite ? Failure.InDoubt(reason) : new Failure(FailureKind.Refused, reason), null);
            }
        }
    }

    private Frame? Next()
    {
        lock (Gate)
        {
            if (!_sealed.TryDequeue(out Frame? frame))
            {
                frame = _waiters.Count > 0 ? Seal() : null;
                _sending = frame is not null;
                return frame;
            }

            _queuedBytes -= frame.Operations.Length;
            if (_room is { } room && !IsOverfull)
            {
                _room = null;
                room.SetResult();
            }

            return frame;
        }
    }

    private bool IsOverfull => _queuedBytes >= MaxQueuedBytes || _sealed.Count >= MaxQueuedFrames;

    private void SealAndEnqueue()
    {
        if (Seal() is not { } frame)
        {
            return;
        }

        _sealed.Enqueue(frame);
        _queuedBytes += frame.Operations.Length;
        if (IsOverfull)
        {
            _room ??= new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        }
    }

    /// <summary>Closes the open frame, or fails its operations and returns null if there is no memory for that.</summary>
    private Frame? Seal()
    {
        try
        {
            long deadline = _openedAt + (long)cluster.OperationTimeout.TotalMilliseconds;
            return new Frame(_operations.Take(), [.. _waiters], hashSeed, deadline);
        }
        catch (OutOfMemoryException)
        {
            _operations.Clear();
            _waiters.ForEach(static waiter => waiter.Fail(Failure.ClientOutOfMemory));
            return null;
        }
        finally
        {
            _waiters.Clear();
        }
    }
}
