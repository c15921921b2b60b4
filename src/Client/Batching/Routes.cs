using DistCuckoo.Requests;

namespace DistCuckoo.Batching;

/// <summary>
/// The lanes of one version of the shard map. Lanes of shards that are in the next version too are carried over.
/// </summary>
internal sealed class Routes
{
    /// <summary>
    /// Finding a shard is one table look-up by the top bits of the hash, then a short walk if it is split finer.
    /// </summary>
    private const int IndexBits = 10;

    private readonly ulong[] _lastHashes;
    private readonly int[] _firstShardByPrefix = new int[1 << IndexBits];
    private readonly (Lane Reads, Lane Writes)[] _lanes;

    public Routes(ClusterConnection cluster, ShardMap map, Routes? previous)
    {
        Map = map;
        var kept = previous?.Map.HashSeed == map.HashSeed
            ? previous.Map.Shards.Zip(previous._lanes).ToDictionary(pair => pair.First.Id, pair => pair.Second)
            : [];
        _lanes =
        [
            .. map.Shards.Select(shard => kept.TryGetValue(shard.Id, out var lanes)
                ? lanes
                : (new Lane(cluster, shard.Id, map.HashSeed, isWrite: false),
                    new Lane(cluster, shard.Id, map.HashSeed, isWrite: true))),
        ];
        _lastHashes = [.. map.Shards.Select(shard => shard.Id.LastHash)];
        for (int prefix = 0, shard = 0; prefix < _firstShardByPrefix.Length; prefix++)
        {
            _firstShardByPrefix[prefix] = shard = WalkTo((ulong)prefix << (64 - IndexBits), shard);
        }
    }

    public ShardMap Map { get; }

    public int Count => _lanes.Length;

    /// <summary>Returns the position of the key's shard.</summary>
    public int IndexOf(ReadOnlySpan<byte> key)
    {
        ulong hash = RoutingHash.Of(key, Map.HashSeed);
        return WalkTo(hash, _firstShardByPrefix[hash >> (64 - IndexBits)]);
    }

    public Lane LaneAt(int index, bool isWrite) => isWrite ? _lanes[index].Writes : _lanes[index].Reads;

    private int WalkTo(ulong hash, int shard)
    {
        while (_lastHashes[shard] < hash)
        {
            shard++;
        }

        return shard;
    }
}
