namespace DistCuckoo.Protocol;

/// <summary>
/// Takes small frames for several shards of one silo in one call, which costs far less than a call to each shard's grain.
/// Its key is a <see cref="PinnedKey"/> whose number only spreads the calls over threads.
/// </summary>
[Alias("distcuckoo.bundle")]
internal interface IBundleGrain : IGrainWithStringKey
{
    /// <summary>
    /// Answers at once. A frame that would have to wait, or would not fit, gets <see cref="ReplyStatus.SendAlone"/>.
    /// </summary>
    [Alias("read")]
    ValueTask<ShardReply[]> Read([Immutable] AddressedFrame[] frames);

    [Alias("write")]
    ValueTask<ShardReply[]> Write([Immutable] AddressedFrame[] frames);
}

/// <summary>The arguments of <see cref="IShardGrain.Write"/> or, with no id, of <see cref="IShardGrain.Read"/>.</summary>
[GenerateSerializer, Immutable, Alias("distcuckoo.addressed-frame")]
internal readonly record struct AddressedFrame(int Shard, long HashSeed, WriteId? Id, byte[] Operations);
