using DistCuckoo.Errors;

namespace DistCuckoo.Batching;

/// <summary>Operations that travel to a shard together, and who waits for each.</summary>
internal sealed class Frame(byte[] operations, Frame.Waiter[] waiters, long hashSeed, long deadline)
{
    private const int BytesPerExtraMillisecond = 1024;

    public byte[] Operations { get; } = operations;

    public int Count => waiters.Length;

    public long HashSeed { get; } = hashSeed;

    public long Deadline { get; } = deadline;

    /// <summary>A second per MiB, so that a large frame on a slow network is not sent over and over.</summary>
    public TimeSpan ExtraTime => TimeSpan.FromMilliseconds(Operations.Length / BytesPerExtraMillisecond);

    /// <summary>
    /// Hands out the results, and returns how many there were. With <paramref name="part"/>, the frame went to several
    /// shards, and this reply counts for that shard's keys only.
    /// </summary>
    public int Complete(ReadOnlySpan<byte> results, ShardId? part)
    {
        var reader = new ByteReader(results);
        var sent = new ByteReader(Operations);
        int count = 0;
        for (; count < waiters.Length && !reader.AtEnd; count++)
        {
            OperationResult result = OperationResult.Read(ref reader);
            if (part is { } shard && !NextIsIn(shard, ref sent))
            {
                continue;
            }

            if (Failure.Of(result.Outcome) is { } failure)
            {
                waiters[count].Fail(failure);
            }
            else
            {
                waiters[count].Complete(result);
            }
        }

        return count;
    }

    public void Fail(Failure failure, ShardId? part)
    {
        var sent = new ByteReader(Operations);
        foreach (ref Waiter waiter in waiters.AsSpan())
        {
            if (part is not { } shard || NextIsIn(shard, ref sent))
            {
                waiter.Fail(failure);
            }
        }
    }

    /// <summary>The frame without its first operations, for when a reply had room for those only.</summary>
    public Frame Skip(int count, long newDeadline)
    {
        var sent = new ByteReader(Operations);
        for (int i = 0; i < count; i++)
        {
            Operation.Read(ref sent);
        }

        return new Frame(Operations[sent.Position..], waiters[count..], HashSeed, newDeadline);
    }

    private bool NextIsIn(ShardId shard, ref ByteReader sent) =>
        shard.Holds(RoutingHash.Of(Operation.Read(ref sent).Key, HashSeed));

    /// <summary>Tells its sink once, even if a reply turns out to be garbled halfway and the frame is then failed.</summary>
    internal struct Waiter(IResultSink sink, int index)
    {
        private IResultSink? _sink = sink;

        public void Complete(in OperationResult result)
        {
            _sink?.Complete(index, result);
            _sink = null;
        }

        public void Fail(Failure failure)
        {
            _sink?.Fail(index, failure);
            _sink = null;
        }
    }
}
