using DistCuckoo.Connecting;
using DistCuckoo.Errors;
using DistCuckoo.Requests;

namespace DistCuckoo.Batching;

/// <summary>
/// Fetches one silo's large values in pieces, a few at a time, so that other replies get through between them. Each piece
/// has its own timeout, so a value arrives however slow the network is, as long as bytes keep coming.
/// </summary>
internal sealed class LargeReads(ClusterConnection cluster, long hashSeed, Room room)
    : CallQueue<LargeReads.Piece>(cluster, SiloBatcher.MostCalls)
{
    private readonly Queue<Fetch> _fetches = new();

    /// <summary>Renewed by every piece that arrives, so that values do not time out while they wait for their turn.</summary>
    private long _deadline;

    protected override bool HasWork => _fetches.Count > 0;

    protected override bool IsWorthACall => true;

    public void Start(LargeValue value, in Operation operation, Waiter waiter)
    {
        var read = new ByteWriter();
        operation.WriteTo(read);
        var fetch = new Fetch(value, operation.Key.ToArray(), read.Take(), Operation.IsNew(operation.Code), waiter);
        room.Take(fetch.Cost);
        lock (Gate)
        {
            _deadline = Cluster.NewDeadline();
            _fetches.Enqueue(fetch);
            Wake();
        }
    }

    protected override Piece Cut()
    {
        Fetch fetch = _fetches.Peek();
        var piece = new Piece(fetch, fetch.Asked, _deadline);
        fetch.Asked += LargeValue.PieceBytes;
        fetch.UnderWay++;
        if (fetch.Asked >= fetch.Value.Length)
        {
            _fetches.Dequeue();
        }

        return piece;
    }

    protected override async ValueTask<int> SendAsync(Piece call)
    {
        Fetch fetch = call.Fetch;
        try
        {
            if (fetch is { Failure: null, IsSpoilt: false })
            {
                await FetchAsync(call).ConfigureAwait(false);
            }
        }
        catch (Exception error)
        {
            fetch.Failure = Mishap(error, isWrite: false);
        }

        bool isLast;
        lock (Gate)
        {
            isLast = --fetch.UnderWay == 0 && fetch.Asked >= fetch.Value.Length;
        }

        if (isLast)
        {
            _ = SettleAsync(fetch);
        }

        return 0;
    }

    protected override void Finish(Piece call)
    {
    }

    private async Task FetchAsync(Piece piece)
    {
        Fetch fetch = piece.Fetch;
        var request = new PieceRequest(piece, hashSeed) { Bytes = SiloBatcher.MostCalls * LargeValue.PieceBytes };
        (ShardReply reply, Failure? failure) = await Cluster.TryRunAsync(request).ConfigureAwait(false);
        if (failure is not null)
        {
            fetch.Failure = failure;
        }
        else if (reply is { Status: ReplyStatus.Served, Payload: { } bytes } && reply.Number == fetch.Value.Length)
        {
            bytes.CopyTo(fetch.Bytes.Value, piece.Offset);
            Volatile.Write(ref _deadline, Cluster.NewDeadline());
        }
        else
        {
            fetch.IsSpoilt = true;
        }
    }

    private async Task SettleAsync(Fetch fetch)
    {
        var frame =
            new Frame(fetch.Operation, [fetch.Waiter], hashSeed, Cluster.NewDeadline()) { HasNewOperations = fetch.IsNew };
        try
        {
            if (fetch.Failure is { } failure)
            {
                frame.Fail(failure);
            }
            else if (!fetch.IsSpoilt && fetch.Value.Matches(fetch.Bytes.Value, hashSeed))
            {
                fetch.Waiter.Complete(new OperationResult(fetch.Value.Outcome, fetch.Bytes.Value, fetch.Value.Number));
            }
            else
            {
                await fetch.Waiter.Route.AwayReads.ReadWholeAsync(frame, fetch.Value.Length).ConfigureAwait(false);
            }
        }
        catch (Exception error)
        {
            frame.Fail(Mishap(error, isWrite: false));
        }
        finally
        {
            room.Give(fetch.Cost);
        }
    }

    internal sealed record Piece(Fetch Fetch, int Offset, long Deadline);

    internal sealed record Fetch(LargeValue Value, byte[] Key, byte[] Operation, bool IsNew, Waiter Waiter)
    {
        /// <summary>Made when the first piece arrives, so that values that wait for their turn take no memory.</summary>
        public Lazy<byte[]> Bytes { get; } = new(() => GC.AllocateUninitializedArray<byte>(Value.Length));

        public int Cost => Key.Length + Operation.Length + (2 * FrameQueue.BytesPerWaiter);

        public int Asked { get; set; }

        public int UnderWay { get; set; }

        /// <summary>A piece was not served, or was of another value.</summary>
        public bool IsSpoilt { get; set; }

        public Failure? Failure { get; set; }
    }

    private sealed class PieceRequest(Piece piece, long hashSeed)
        : ShardRequest(piece.Fetch.Waiter.Route.Id, hashSeed, piece.Deadline)
    {
        private readonly long _hashSeed = hashSeed;

        /// <summary>A shard that is away must not use up the calls of the others, so its value is read whole instead.</summary>
        public override bool IsRetriedWhole => false;

        protected override Task<ShardReply> Call(ShardPath path) => path.NeedsOldCalls
            ? FrameRequest.NotUnderstood
            : path.Grain.ReadPiece(_hashSeed, piece.Fetch.Key, piece.Offset).AsTask();
    }
}
