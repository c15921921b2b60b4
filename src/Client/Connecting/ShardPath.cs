namespace DistCuckoo.Connecting;

/// <summary>The way to a shard.</summary>
/// <param name="Grain">Its grain on its owner.</param>
/// <param name="IsRelease1">The owner knows only the operations that release 1 did.</param>
/// <param name="NeedsOldCalls">The owner, or a silo on the way, knows only the grain methods that release 1 did.</param>
internal readonly record struct ShardPath(IShardGrain Grain, bool IsRelease1, bool NeedsOldCalls);
