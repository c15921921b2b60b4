namespace DistCuckoo.Connecting;

/// <summary>A shard's grain on its owner, and whether that owner knows only what release 1 did.</summary>
internal readonly record struct ShardPath(IShardGrain Grain, bool IsRelease1);
