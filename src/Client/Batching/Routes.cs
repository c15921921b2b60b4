using DistCuckoo.Requests;

namespace DistCuckoo.Batching;

/// <summary>The batchers and routes of one version of the shard map. Those that the next has too are carried over.</summary>
internal sealed class Routes
{
    private readonly ShardRoute[] _routes;
    private readonly int[] _siloOf;
    private readonly ShardIndex _index;
    private readonly long _hashSeed;

    public Routes(ClusterConnection cluster, ShardMap map, Routes? previous)
    {
        (Map, _hashSeed) = (map, map.HashSeed);
        var old = (previous?._routes ?? []).ToDictionary(route => (route.Id, route.Silo));
        Silos =
        [
            .. map.Shards.Select(shard => shard.Owner).Distinct().Select(owner =>
                previous?.Silos.FirstOrDefault(silo => silo.Address == owner && silo.HashSeed == map.HashSeed)
                ?? new SiloBatcher(cluster, owner, map.HashSeed)),
        ];
        var positions = Silos.Index().ToDictionary(silo => silo.Item.Address ?? "", silo => silo.Index);
        _siloOf = [.. map.Shards.Select(shard => positions[shard.Owner ?? ""])];
        _routes = new ShardRoute[_siloOf.Length];
        foreach ((int position, ShardLocation shard) in map.Shards.Index())
        {
            SiloBatcher silo = Silos[_siloOf[position]];
            _routes[position] = old.Remove((shard.Id, silo), out ShardRoute? kept) ? kept : new ShardRoute(shard.Id, silo);
            _routes[position].DurableLsn = shard.Lsn;
        }

        foreach (ShardRoute left in old.Values)
        {
            left.HasMoved = true;
        }

        _index = new ShardIndex(map.Shards.Select(shard => shard.Id));
    }

    public ShardMap Map { get; }

    public SiloBatcher[] Silos { get; }

    public ShardRoute this[int position] => _routes[position];

    /// <summary>Returns the position of the key's shard.</summary>
    public int PositionOf(ReadOnlySpan<byte> key) => _index.PositionOf(RoutingHash.Of(key, _hashSeed));

    /// <summary>Returns the position among the <see cref="Silos"/> of a shard's owner.</summary>
    public int SiloOf(int position) => _siloOf[position];

    /// <summary>The room that an operation for a shard must wait for, or null. Mostly it need not even load the route.</summary>
    public Room? FullRoom(int position, bool isWrite) =>
        Silos[_siloOf[position]].IsRoomy(isWrite) ? null : _routes[position].FullRoom(isWrite);
}
