using DistCuckoo.Connecting;

namespace DistCuckoo.Requests;

/// <summary>
/// A request that follows a shard from owner to owner. It ends with a reply that is served, forgotten or, when the
/// shard has been split and the caller must ask its halves, moved.
/// </summary>
internal abstract class ShardRequest(ShardId shard, long hashSeed, long deadline) : Request<ShardReply>(deadline)
{
    protected virtual bool IsWrite => false;

    public override async ValueTask<ShardReply> AttemptAsync(ClusterConnection cluster, CancellationToken cancellationToken)
    {
        ShardMap map = Attempts == 1
            ? cluster.Map!
            : await cluster.RefreshMapAsync().WaitAsync(cancellationToken).ConfigureAwait(false);
        if (map.HashSeed != hashSeed)
        {
            throw new DistCuckooException("The cluster now runs on another store than when this call began.");
        }

        if (map.Find(shard) is not { } location)
        {
            return map.HasSplit(shard)
                ? new ShardReply { Status = ReplyStatus.Moved }
                : throw new ClusterUnavailableException($"The gateway does not know shard {shard} yet.");
        }

        if (location.Owner is null)
        {
            throw location.Missing
                ? new DamagedDataException(location.Problem!)
                : new ClusterUnavailableException(location.Problem!);
        }

        Gateway gateway = await cluster.Gateways.GetAsync(location.Owner, cancellationToken).ConfigureAwait(false);
        bool earlierDoubt = MayHaveApplied;
        MayHaveApplied = IsWrite;
        Task<ShardReply>? answer = null;
        ShardReply reply;
        try
        {
            answer = Call(gateway.PathTo(shard, location.Owner));
            reply = await answer.WaitAsync(cancellationToken).ConfigureAwait(false);
        }
        catch (Exception error)
        {
            answer?.Ignore();
            throw cluster.Unanswered(gateway, error, $"The owner of shard {shard}");
        }

        if (reply.Status is not (ReplyStatus.InDoubt or ReplyStatus.Served))
        {
            // A refusal speaks for this copy alone. A success stays on record, because a user's strategy may yet discard it.
            MayHaveApplied = earlierDoubt;
        }

        return reply.Status switch
        {
            ReplyStatus.Served or ReplyStatus.Forgotten => reply,
            ReplyStatus.Damaged => throw new DamagedDataException(reply.Problem!),
            ReplyStatus.Malformed => throw new DistCuckooException(reply.Problem!),
            _ => throw new ClusterUnavailableException(reply.Problem!),
        };
    }

    protected abstract Task<ShardReply> Call(ShardPath path);
}
