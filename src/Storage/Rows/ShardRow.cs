namespace DistCuckoo.Storage;

/// <param name="Id">The shard.</param>
/// <param name="Owner">The id of a lease. If there is no such lease, the shard is free.</param>
/// <param name="Epoch">Rises with each change of owner. Every write of the shard's data is conditional on it.</param>
/// <param name="LastLsn">The number of the last log record. Numbers have no gaps.</param>
/// <param name="KeyCount">The number of keys after that record.</param>
/// <param name="Bytes">About how much memory the shard takes when it is loaded.</param>
/// <param name="Snapshot">What the log starts from.</param>
internal sealed record ShardRow(
    ShardId Id, long Owner, long Epoch, long LastLsn, long KeyCount, long Bytes, SnapshotInfo Snapshot);

/// <param name="Id">Random, so the chunks of an abandoned snapshot are never taken for another's. 0 for none.</param>
/// <param name="Lsn">The log after this record must be replayed over the snapshot.</param>
/// <param name="Chunks">How many chunks it has.</param>
internal readonly record struct SnapshotInfo(long Id, long Lsn, long Chunks);

/// <summary>The right to change a shard's stored data, for as long as the store's epoch is this one.</summary>
internal readonly record struct ShardClaim(ShardId Shard, long Epoch);
