using DistCuckoo.Errors;

namespace DistCuckoo.Batching;

/// <summary>Operations that travel together, and who waits for each. Writes are for one shard, reads for one silo.</summary>
/// <remarks>
/// The methods take the shard that answered. If the frame's own has been split, both halves get the whole frame, and each
/// answer counts for that half's keys only. A frame of reads for a whole silo has no such shard.
/// </remarks>
internal sealed class Frame(byte[] operations, Waiter[] waiters, long hashSeed, long deadline)
{
    private const string Garbled = "A silo's reply does not parse.";

    private static readonly Failure NotUnderstood = new(
        FailureKind.Refused,
        "The silo that holds this key runs release 1 of DistCuckoo, which does not know this operation. "
        + "Nothing was changed. Upgrade every silo before using it.");

    public byte[] Operations => operations;

    public int Count => waiters.Length;

    public long HashSeed => hashSeed;

    public long Deadline => deadline;

    /// <summary>Whether it has operations that release 1 does not know.</summary>
    public bool HasNewOperations { get; init; }

    /// <summary>What it takes of its queue's <see cref="Room"/>.</summary>
    public long Cost => operations.Length + ((long)Count * FrameQueue.BytesPerWaiter);

    /// <summary>The shard of all its operations, or null if they are for several.</summary>
    public ShardRoute? OnlyRoute =>
        Array.TrueForAll(waiters, waiter => waiter.Route == waiters[0].Route) ? waiters[0].Route : null;

    public ShardRoute RouteAt(int index) => waiters[index].Route;

    /// <summary>
    /// Hands out the results, and returns how many there were. Reads without one go where the reply says, or if it was full
    /// back to their <paramref name="origin"/>. If it does not parse, whoever still waits is failed. With
    /// <paramref name="withoutNew"/>, it answers <see cref="ForRelease1"/>, and the operations left out of that fail.
    /// </summary>
    public int Complete(ReadOnlySpan<byte> results, ShardId? shard, ReadQueue? origin = null, bool withoutNew = false)
    {
        var reader = new ByteReader(results);
        var sent = new Cursor(operations);
        ShardId? half = HalfOrNull(shard);
        int answered = 0;
        try
        {
            for (int i = 0; i < waiters.Length; i++)
            {
                bool counts = half is null || IsIn(half.Value, sent.At(i));
                if (withoutNew && Operation.IsNew(sent.At(i).Code))
                {
                    if (counts)
                    {
                        waiters[i].Fail(NotUnderstood);
                    }

                    continue;
                }

                if (origin is null || (reader.AtEnd ? results.IsEmpty : results[reader.Position] < (byte)Deferral.Away))
                {
                    OperationResult result = OperationResult.Read(ref reader);
                    if (counts)
                    {
                        waiters[i].Complete(result);
                        answered++;
                    }

                    continue;
                }

                var why = reader.AtEnd ? Deferral.NoRoom : (Deferral)reader.ReadByte();
                LargeValue large = why == Deferral.Large ? LargeValue.Read(ref reader) : default;
                if (counts)
                {
                    origin.Defer(why, large, sent.At(i), waiters[i].Leave(), deadline);
                    answered += why == Deferral.Large ? 1 : 0;
                }
            }
        }
        catch (InvalidDataException)
        {
            Fail(origin is null ? Failure.InDoubt(Garbled) : new Failure(FailureKind.Refused, Garbled), shard);
        }

        return answered;
    }

    public void Fail(Failure failure, ShardId? shard = null)
    {
        var sent = new Cursor(operations);
        ShardId? half = HalfOrNull(shard);
        for (int i = 0; i < waiters.Length; i++)
        {
            if (half is null || IsIn(half.Value, sent.At(i)))
            {
                waiters[i].Fail(failure);
            }
        }
    }

    /// <summary>Sends each read that still waits to its shard's own queue.</summary>
    public void SendAway(string? problem)
    {
        var sent = new Cursor(operations);
        for (int i = 0; i < waiters.Length; i++)
        {
            waiters[i].Route.AwayReads.Add(sent.At(i), waiters[i].Leave(), deadline, problem);
        }
    }

    /// <summary>A frame of only the operations that release 1 knows. This one still hands out the results.</summary>
    public Frame ForRelease1()
    {
        var known = new ByteWriter();
        for (var sent = new ByteReader(operations); !sent.AtEnd;)
        {
            Operation operation = Operation.Read(ref sent);
            if (!Operation.IsNew(operation.Code))
            {
                operation.WriteTo(known);
            }
        }

        return new Frame(known.Take(), [], hashSeed, deadline);
    }

    public bool IsAnsweredWholeBy(ReadOnlySpan<byte> results)
    {
        int count = 0;
        for (var reader = new ByteReader(results); !reader.AtEnd; count++)
        {
            OperationResult.Read(ref reader);
        }

        return count == Count;
    }

    private ShardId? HalfOrNull(ShardId? shard) => waiters[0].Route.Id == shard ? null : shard;

    private bool IsIn(ShardId half, in Operation operation) => half.Holds(RoutingHash.Of(operation.Key, hashSeed));

    /// <summary>Parses the operations only as far as someone asks, since most replies need none of them.</summary>
    private ref struct Cursor(ReadOnlySpan<byte> operations)
    {
        private ByteReader _reader = new(operations);
        private Operation _current;
        private int _next;

        public Operation At(int index)
        {
            for (; _next <= index; _next++)
            {
                _current = Operation.Read(ref _reader);
            }

            return _current;
        }
    }
}
