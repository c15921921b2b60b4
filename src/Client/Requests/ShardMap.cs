namespace DistCuckoo.Requests;

/// <summary>A <see cref="ClusterMap"/>, indexed for finding shards.</summary>
internal sealed class ShardMap(ClusterMap map)
{
    private readonly Dictionary<ShardId, ShardLocation> _byId = map.Shards.ToDictionary(shard => shard.Id);

    public long HashSeed => map.HashSeed;

    public IReadOnlyList<ShardLocation> Shards => map.Shards;

    public ShardLocation? Find(ShardId id) => _byId.GetValueOrDefault(id);

    public bool HasSplit(ShardId id) => map.Shards.Any(shard => shard.Id != id && id.Covers(shard.Id));
}
