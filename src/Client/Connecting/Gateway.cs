using System.Collections.Concurrent;

namespace DistCuckoo.Connecting;

/// <summary>The cluster's grains, as reached through one Orleans client.</summary>
internal class Gateway(IGrainFactory grains)
{
    // Making a grain reference costs more than a frame does.
    private readonly ConcurrentDictionary<ShardId, Tuple<string, IShardGrain>> _shards = new();

    public IClusterGrain Cluster => grains.GetGrain<IClusterGrain>(0);

    public IShardGrain Shard(ShardId id, string owner)
    {
        if (!_shards.TryGetValue(id, out var known) || known.Item1 != owner)
        {
            _shards[id] = known = Tuple.Create(owner, grains.GetGrain<IShardGrain>(PinnedKey.For(id, owner)));
        }

        return known.Item2;
    }
}
