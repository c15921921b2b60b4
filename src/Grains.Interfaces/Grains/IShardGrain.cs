namespace DistCuckoo.Protocol;

/// <summary>
/// One shard on one silo. Its key, a <see cref="PinnedKey"/>, names both: the store decides who owns a shard, and a
/// silo that does not answers <see cref="ReplyStatus.Moved"/>. Requests carry the hash seed that routed them, so that
/// a client of an earlier store at the same address is turned away.
/// </summary>
[Alias("distcuckoo.shard")]
internal interface IShardGrain : IGrainWithStringKey
{
    /// <summary>Answers the operations from the first on, as many as fit in a reply.</summary>
    [Alias("read")]
    ValueTask<ShardReply> Read(long hashSeed, [Immutable] byte[] frame);

    /// <summary>
    /// Does what <see cref="Read"/> does, but a result may be a <see cref="Deferral"/>. Only if it is <paramref name="patient"/>
    /// does it wait for a commit. Release 1 lacks it.
    /// </summary>
    [Alias("read-brief")]
    ValueTask<ShardReply> ReadBrief(long hashSeed, [Immutable] byte[] frame, bool patient);

    /// <summary>Returns a piece of a <see cref="LargeValue"/>, and its length as the number. Release 1 lacks it.</summary>
    [Alias("read-piece")]
    ValueTask<ShardReply> ReadPiece(long hashSeed, [Immutable] byte[] key, int offset);

    /// <summary>Applies the operations in order, and answers once they are durable.</summary>
    [Alias("write")]
    ValueTask<ShardReply> Write(long hashSeed, WriteId id, [Immutable] byte[] frame);

    [Alias("count")]
    ValueTask<ShardReply> Count(long hashSeed);

    /// <summary>Returns a page of the entries whose tags are <paramref name="fromTag"/> or more, in tag order.</summary>
    [Alias("scan")]
    ValueTask<ShardReply> Scan(long hashSeed, long fromTag, [Immutable] byte[] prefix);

    /// <summary>Does what <see cref="Scan"/> does, with every value empty. Release 1 lacks it.</summary>
    [Alias("scan-keys")]
    ValueTask<ShardReply> ScanKeys(long hashSeed, long fromTag, [Immutable] byte[] prefix);

    /// <summary>
    /// Answers when the lock may be the claimant's, or after <see cref="LockState.AskMilliseconds"/>. Release 1 lacks it.
    /// </summary>
    [Alias("wait-for-turn")]
    ValueTask<ShardReply> WaitForTurn(long hashSeed, [Immutable] byte[] key, long claimant);

    /// <summary>Checks the table, the stored data, and that they agree. The number is the count of keys checked.</summary>
    [Alias("verify"), ResponseTimeout("00:10:00")]
    ValueTask<ShardReply> Verify(long hashSeed);

    /// <summary>Stops serving, and makes the holder of lease <paramref name="successor"/> the owner.</summary>
    [Alias("hand-over")]
    Task HandOver(long epoch, long successor);
}
