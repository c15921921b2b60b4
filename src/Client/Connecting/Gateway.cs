using System.Collections.Concurrent;

namespace DistCuckoo.Connecting;

/// <summary>The cluster's grains, as reached through one Orleans client.</summary>
internal class Gateway(IGrainFactory grains)
{
    // Making a grain reference costs more than a frame does.
    private readonly ConcurrentDictionary<ShardId, ShardPath> _paths = new();

    public IClusterGrain Cluster => grains.GetGrain<IClusterGrain>(0);

    public ShardPath PathTo(ShardId id, string owner)
    {
        if (_paths.TryGetValue(id, out ShardPath? known) && known.Owner == owner)
        {
            return known;
        }

        lock (_paths)
        {
            IShardGrain grain = grains.GetGrain<IShardGrain>(PinnedKey.For(id, owner));
            return _paths[id] = _paths.Values.FirstOrDefault(path => path.Owner == owner) is { } sibling
                ? sibling with { Grain = grain }
                : new ShardPath(
                    owner, grain, new Bundler(grains, owner, isWrite: false), new Bundler(grains, owner, isWrite: true));
        }
    }
}

/// <summary>A shard's grain on its owner, and the bundlers that all of that owner's shards share.</summary>
internal sealed record ShardPath(string Owner, IShardGrain Grain, Bundler Reads, Bundler Writes);
