namespace DistCuckoo.Protocol;

/// <summary>Where every shard is, as the store last told a silo.</summary>
/// <param name="HashSeed">Seeds <see cref="RoutingHash"/>. It is random, so it also tells one store from another.</param>
/// <param name="Shards">In hash order.</param>
/// <param name="Silos">Every silo that holds a lease.</param>
/// <param name="IsStale">The silo that answered is cut off from the store, so another may know better.</param>
[GenerateSerializer, Immutable, Alias("distcuckoo.map")]
internal sealed record ClusterMap(long HashSeed, ShardLocation[] Shards, SiloLocation[] Silos, bool IsStale = false)
{
    /// <summary>An idle client asks too, so that it knows of new silos before the ones that it knows are gone.</summary>
    public static readonly TimeSpan PollPeriod = TimeSpan.FromSeconds(2);
}

/// <param name="Id">The shard.</param>
/// <param name="Owner">The owner's Orleans address, or null.</param>
/// <param name="Lsn">The number of a log record that is durable.</param>
/// <param name="Problem">Why there is no owner.</param>
/// <param name="Missing">The store has lost the shard's row, so no owner will come.</param>
[GenerateSerializer, Immutable, Alias("distcuckoo.shard-location")]
internal sealed record ShardLocation(ShardId Id, string? Owner, long Lsn, string? Problem, bool Missing);

/// <param name="Address">The silo's Orleans address, which is new at every start.</param>
/// <param name="Gateways">The <c>host:port</c> addresses at which a client may reach it.</param>
/// <param name="Level">What it understands.</param>
[GenerateSerializer, Immutable, Alias("distcuckoo.silo-location")]
internal sealed record SiloLocation(string Address, string[] Gateways, ProtocolLevel Level = ProtocolLevel.Release1);
