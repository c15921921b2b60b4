using DistCuckoo.Connecting;

namespace DistCuckoo.Requests;

/// <summary>
/// A request that follows a shard from owner to owner. It ends with a reply that is served, forgotten, not understood
/// or, when the shard has been split and the caller must ask its halves, moved.
/// </summary>
internal abstract class ShardRequest(ShardId shard, long hashSeed, long deadline) : Request<ShardReply>(deadline)
{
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

        if (location.Owner is not { } owner)
        {
            throw location.Missing
                ? new DamagedDataException(location.Problem!)
                : new ClusterUnavailableException(location.Problem!);
        }

        ShardReply reply = await ExchangeAsync(cluster, owner, Send, cancellationToken).ConfigureAwait(false);
        Doubt?.Answered(reply.Status);
        return reply.Status switch
        {
            ReplyStatus.Served or ReplyStatus.Forgotten or ReplyStatus.NotUnderstood => reply,
            ReplyStatus.Damaged => throw new DamagedDataException(reply.Problem!),
            ReplyStatus.Malformed => throw new DistCuckooException(reply.Problem!),
            _ => throw new ClusterUnavailableException(reply.Problem!),
        };

        Task<ShardReply> Send(Gateway gateway)
        {
            Doubt?.Sent();
            return Call(map.PathTo(shard, owner, gateway));
        }
    }

    protected abstract Task<ShardReply> Call(ShardPath path);
}
