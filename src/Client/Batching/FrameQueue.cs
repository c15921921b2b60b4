using DistCuckoo.Errors;

namespace DistCuckoo.Batching;

/// <summary>Operations that wait to be sent, cut into frames. It is used under the lock of its <see cref="IIntake"/>.</summary>
/// <param name="buffers">Lends the open frame its buffer, so that an idle shard holds none.</param>
/// <param name="room">Is charged for each operation. Whoever takes a frame gives its cost back in the end.</param>
/// <param name="hashSeed">The seed that routed the operations.</param>
/// <param name="slack">A frame's operations share a deadline, so it takes none whose own is this much earlier or later.</param>
internal sealed class FrameQueue(FrameBuffers buffers, Room room, long hashSeed, long slack)
{
    /// <summary>About what a caller's task and its place in a frame take.</summary>
    public const int BytesPerWaiter = 128;

    private Queue<Frame>? _sealed;
    private FrameBuffer? _open;
    private long _deadline;
    private bool _hasNewOperations;

    /// <summary>
    /// For a silo's own queues, of which there are few: the room is charged as a frame is sealed, which spares each operation
    /// an atomic addition that the cores would fight over.
    /// </summary>
    public bool ChargesWholeFrames { get; init; }

    public Room Room => room;

    public bool IsEmpty => _open is null && !HasSealed;

    public bool HasSealed => _sealed is { Count: > 0 };

    public int OpenCount => _open?.Waiters.Count ?? 0;

    /// <summary>Returns the operation's size.</summary>
    public int Add(in Operation operation, Waiter waiter, long deadline)
    {
        if (_open is not null && Math.Abs(deadline - _deadline) > slack)
        {
            SealAndEnqueue();
        }

        if (_open is null)
        {
            (_open, _deadline, _hasNewOperations) = (buffers.Rent(), deadline, false);
        }

        ByteWriter operations = _open.Operations;
        int start = operations.Length;
        try
        {
            operation.WriteTo(operations);
            _open.Waiters.Add(waiter);
        }
        catch (OutOfMemoryException)
        {
            // Half an operation would take the next one for its value.
            operations.Truncate(start);
            waiter.Fail(Failure.ClientOutOfMemory);
            return 0;
        }

        int bytes = operations.Length - start;
        if (!ChargesWholeFrames)
        {
            room.Take(bytes + BytesPerWaiter);
        }

        _hasNewOperations |= Operation.IsNew(operation.Code);
        if (_open.Waiters.Count == Limits.FrameOperations || operations.Length >= Limits.FrameBytes)
        {
            SealAndEnqueue();
        }

        return bytes;
    }

    /// <summary>Returns the oldest frame, or null if there is none.</summary>
    public Frame? Take() => HasSealed ? _sealed!.Dequeue() : Seal();

    private void SealAndEnqueue()
    {
        if (Seal() is { } frame)
        {
            (_sealed ??= new()).Enqueue(frame);
        }
    }

    /// <summary>Closes the open frame, or fails its operations if there is no memory for that.</summary>
    private Frame? Seal()
    {
        if (_open is not { } open)
        {
            return null;
        }

        long cost = open.Operations.Length + (open.Waiters.Count * BytesPerWaiter);
        if (ChargesWholeFrames)
        {
            room.Take(cost);
        }

        try
        {
            return open.Waiters.Count == 0
                ? null
                : new Frame(open.Operations.Span.ToArray(), [.. open.Waiters], hashSeed, _deadline)
                {
                    HasNewOperations = _hasNewOperations,
                };
        }
        catch (OutOfMemoryException)
        {
            room.Give(cost);
            open.Waiters.ForEach(static waiter => waiter.Fail(Failure.ClientOutOfMemory));
            return null;
        }
        finally
        {
            buffers.Return(open);
            _open = null;
        }
    }
}
