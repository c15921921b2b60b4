using DistCuckoo.Connecting;

namespace DistCuckoo.Requests;

/// <summary>
/// One call to one silo, for any number of its shards. It is tried once, so that a retry depends on its own shard alone.
/// </summary>
internal abstract class SiloRequest<T>(string silo, long deadline) : Request<T>(deadline)
{
    public override bool IsRetriedWhole => false;

    protected string Silo => silo;

    public override ValueTask<T> AttemptAsync(ClusterConnection cluster, CancellationToken cancellationToken)
    {
        ShardMap map = cluster.Map!;
        return map.HasSilo(silo)
            ? ExchangeAsync(cluster, silo, gateway => Call(gateway, map), cancellationToken)
            : throw new ClusterUnavailableException("A silo has left the cluster.");
    }

    protected abstract Task<T> Call(Gateway gateway, ShardMap map);
}
