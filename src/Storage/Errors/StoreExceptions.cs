namespace DistCuckoo.Storage;

/// <summary>The store failed or did not answer. The message names it and the cause, and never holds a password.</summary>
internal class StoreException(string message) : IOException(message);

/// <summary>The store's location is malformed, or asks for what a silo cannot do. Trying again will not help.</summary>
internal sealed class StoreLocationException(string message) : StoreException(message);

/// <summary>A server refused a commit, or a large one did not get through: the cause may lie in its records.</summary>
internal sealed class RejectedException(string message) : StoreException(message)
{
    public const int LargeBytes = 64 * 1024;
}

/// <summary>Another epoch of the shard has begun, so the store refused the change.</summary>
internal sealed class FencedException(ShardId shard) : Exception($"Shard {shard} has another owner now.");

/// <summary>What the store holds of a shard is not what was written.</summary>
internal sealed class DamageException(ShardId shard, string damage) : Exception($"Shard {shard} is damaged: {damage}.");
