namespace DistCuckoo.Protocol;

/// <summary>
/// Takes operations for several shards of one silo in one call, which costs far less than a call to each shard's grain.
/// Its key is a <see cref="PinnedKey"/> whose number only spreads the calls over threads.
/// </summary>
[Alias("distcuckoo.bundle")]
internal interface IBundleGrain : IGrainWithStringKey
{
    /// <summary>
    /// Answers reads for any of the silo's shards, each with a result or a <see cref="Deferral"/>, or returns null if it can
    /// serve none. Only if it is <paramref name="patient"/> does it wait for a commit. Release 1 lacks it.
    /// </summary>
    [Alias("read-flat")]
    ValueTask<byte[]?> ReadFlat(long hashSeed, [Immutable] byte[] frame, bool patient);

    /// <summary>
    /// The reads of release 1. Answers at once. A frame that would have to wait, or would not fit, gets
    /// <see cref="ReplyStatus.SendAlone"/>.
    /// </summary>
    [Alias("read")]
    ValueTask<ShardReply[]> Read([Immutable] AddressedFrame[] frames);

    /// <summary>A frame that its shard's brake would hold back gets <see cref="ReplyStatus.SendAlone"/>.</summary>
    [Alias("write")]
    ValueTask<ShardReply[]> Write([Immutable] AddressedFrame[] frames);
}

/// <summary>The arguments of <see cref="IShardGrain.Write"/> or, with no id, of <see cref="IShardGrain.Read"/>.</summary>
[GenerateSerializer, Immutable, Alias("distcuckoo.addressed-frame")]
internal readonly record struct AddressedFrame(int Shard, long HashSeed, WriteId? Id, byte[] Operations);
