using DistCuckoo.Connecting;

namespace DistCuckoo.Requests;

/// <summary>A <see cref="ClusterMap"/>, indexed for finding shards.</summary>
/// <param name="map">The map.</param>
/// <param name="previous">A gateway of release 1 tells no levels, so what an earlier map said of a silo is kept.</param>
internal sealed class ShardMap(ClusterMap map, ShardMap? previous = null)
{
    private readonly Dictionary<ShardId, ShardLocation> _byId = map.Shards.ToDictionary(shard => shard.Id);
    private readonly Dictionary<string, ProtocolLevel> _levels = map.Silos.GroupBy(silo => silo.Address).ToDictionary(
        silos => silos.Key,
        silos => silos.Select(silo => silo.Level).Append(previous?._levels.GetValueOrDefault(silos.Key) ?? default).Max());

    public long HashSeed => map.HashSeed;

    public IReadOnlyList<ShardLocation> Shards => map.Shards;

    public bool HasRelease1 => _levels.ContainsValue(ProtocolLevel.Release1);

    public ShardLocation? Find(ShardId id) => _byId.GetValueOrDefault(id);

    public bool HasSplit(ShardId id) => map.Shards.Any(shard => shard.Id != id && id.Covers(shard.Id));

    public bool HasSilo(string address) => _levels.ContainsKey(address);

    public bool IsRelease1(string address) => _levels.GetValueOrDefault(address) == ProtocolLevel.Release1;

    /// <summary>Orleans deserializes a call in order to forward it, so a gateway must know its method too.</summary>
    public bool NeedsOldCalls(Gateway gateway, string owner) =>
        IsRelease1(owner) || (!gateway.LeadsStraightTo(owner) && HasRelease1);

    public ShardPath PathTo(ShardId shard, string owner, Gateway gateway) =>
        new(gateway.Shard(shard, owner), IsRelease1(owner), NeedsOldCalls(gateway, owner));
}
