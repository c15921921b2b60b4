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
            ShardPath[] siblings = [.. _paths.Values.Where(path => path.Owner == owner)];
            return _paths[id] = siblings is [var sibling, ..]
                ? sibling with { Grain = grain, Side = siblings.Length % 2 }
                : new(owner, grain, NewBundler(isWrite: true), [NewBundler(isWrite: false), NewBundler(isWrite: false)]);
        }

        Bundler NewBundler(bool isWrite) => new(grains, owner, isWrite);
    }
}
