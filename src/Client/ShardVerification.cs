namespace DistCuckoo;

/// <summary>What checking one shard found.</summary>
/// <param name="Shard">The shard's number.</param>
/// <param name="Count">How many keys were checked.</param>
/// <param name="Problem">What is wrong, or null if nothing is.</param>
public sealed record ShardVerification(int Shard, long Count, string? Problem);
