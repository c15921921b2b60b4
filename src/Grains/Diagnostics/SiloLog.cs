using Microsoft.Extensions.Logging;

namespace DistCuckoo.Grains.Diagnostics;

/// <summary>
/// All that a silo logs. Only the health chore logs failures that last. No message holds a key or a value.
/// </summary>
internal static partial class SiloLog
{
    public const string Category = "DistCuckoo";

    [LoggerMessage(1, LogLevel.Information, "Silo {Silo} is serving from {Store}, with a memory limit of {MaxMebibytes} MiB")]
    public static partial void Serving(this ILogger logger, string silo, string store, long maxMebibytes);

    [LoggerMessage(2, LogLevel.Information, "Waiting to see whether the other silos in the store are alive")]
    public static partial void WaitingForPeers(this ILogger logger);

    [LoggerMessage(EventId = 3, Message = "Loaded shard {Shard}: {Keys} keys in {Milliseconds} ms")]
    public static partial void ShardLoaded(this ILogger logger, LogLevel level, ShardId shard, long keys, long milliseconds);

    [LoggerMessage(5, LogLevel.Warning, "Stored shard {Shard} again from memory, and nothing was lost. {Reason}")]
    public static partial void Restored(this ILogger logger, ShardId shard, string reason);

    [LoggerMessage(
        40,
        LogLevel.Error,
        "The store {Store} has gone back, as after a failover to a standby that was behind: {Shards} shards are older than "
        + "this silo knew them. Their owners store them again from memory")]
    public static partial void StoreWentBack(this ILogger logger, string store, int shards);

    [LoggerMessage(
        41,
        LogLevel.Critical,
        "Acknowledged writes to shard {Shard} are lost: it has gone on from a store that lacked its log record {Lsn}")]
    public static partial void WritesLost(this ILogger logger, ShardId shard, long lsn);

    [LoggerMessage(42, LogLevel.Error, "{Damage} Its stored data is sound, so it is loaded again")]
    public static partial void MemoryDamaged(this ILogger logger, string damage);

    [LoggerMessage(43, LogLevel.Warning, "Stopping without having checked or mended the stored data of {Shards} shards")]
    public static partial void StoppedUnproven(this ILogger logger, int shards);

    [LoggerMessage(44, LogLevel.Information, "Set up a new, empty store in {Store}")]
    public static partial void StoreIsNew(this ILogger logger, string store);

    [LoggerMessage(
        EventId = 6, Message = "Rebuilt shard {Shard}: from {BytesBefore} to {BytesAfter} bytes, at load {Load:0.000}")]
    public static partial void Rebuilt(
        this ILogger logger, LogLevel level, ShardId shard, long bytesBefore, long bytesAfter, double load);

    [LoggerMessage(7, LogLevel.Information, "Split shard {Shard} into {Lower} and {Upper}: {Keys} keys")]
    public static partial void Split(this ILogger logger, ShardId shard, ShardId lower, ShardId upper, long keys);

    [LoggerMessage(8, LogLevel.Warning, "Silo {Silo} has not renewed its lease, so its shards are free")]
    public static partial void Evicted(this ILogger logger, string silo);

    [LoggerMessage(9, LogLevel.Warning, "The other silos have ended this silo's lease, and it has dropped its shards")]
    public static partial void LeaseLost(this ILogger logger);

    [LoggerMessage(EventId = 10, Message = "{Problem}")]
    public static partial void ProblemBegan(this ILogger logger, LogLevel level, string problem);

    [LoggerMessage(11, LogLevel.Information, "No longer so: {Problem}")]
    public static partial void ProblemEnded(this ILogger logger, string problem);

    [LoggerMessage(12, LogLevel.Error, "The {Work} work met an unexpected error")]
    public static partial void Unexpected(this ILogger logger, string work, Exception error);

    [LoggerMessage(14, LogLevel.Information, "Stopping: handing over {Shards} shards")]
    public static partial void Stopping(this ILogger logger, int shards);

    [LoggerMessage(
        15, LogLevel.Warning, "Stopping without releasing the lease, so others will wait for it to run out. {Problem}")]
    public static partial void StoppedUncleanly(this ILogger logger, string problem);
}
