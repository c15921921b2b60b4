using System.Collections.Concurrent;

namespace DistCuckoo.Connecting;

/// <summary>The cluster's grains, as reached through one Orleans client. A simulation overrides the ways to them.</summary>
internal class Gateway(IGrainFactory grains)
{
    /// <summary>A grain runs on one core at a time, so a client takes turns among a few, out of this many on each silo.</summary>
    private const int GrainsPerSilo = 256;
    private const int GrainsPerClient = 4;

    /// <summary>A silo has a new address at every start, so the old ones must not pile up.</summary>
    private const int MostSilos = 1024;

    // Making a grain reference costs more than a frame does.
    private readonly ConcurrentDictionary<ShardId, (string Owner, IShardGrain Grain)> _shards = new();
    private readonly ConcurrentDictionary<string, IBundleGrain[]> _silos = new();
    private uint _turn;
    private int _heavyCalls;

    public virtual IClusterGrain Cluster => grains.GetGrain<IClusterGrain>(0);

    /// <summary>A call is under way that may fill the connection for seconds, so the silence of others means nothing.</summary>
    public bool IsLaden => Volatile.Read(ref _heavyCalls) > 0;

    /// <summary>Whether calls are known to reach the silo without another forwarding them.</summary>
    public virtual bool LeadsStraightTo(string silo) => false;

    public virtual IShardGrain Shard(ShardId id, string owner)
    {
        if (!_shards.TryGetValue(id, out var known) || known.Owner != owner)
        {
            _shards[id] = known = (owner, grains.GetGrain<IShardGrain>(PinnedKey.For(id, owner)));
        }

        return known.Grain;
    }

    public virtual IBundleGrain Silo(string address)
    {
        if (!_silos.TryGetValue(address, out IBundleGrain[]? chosen))
        {
            if (_silos.Count >= MostSilos)
            {
                _silos.Clear();
            }

            _silos[address] = chosen =
            [
                .. Enumerable.Range(Machine.Real.Random.Next(GrainsPerSilo), GrainsPerClient)
                    .Select(number => grains.GetGrain<IBundleGrain>(PinnedKey.For(new ShardId(number), address))),
            ];
        }

        return chosen[_turn++ % GrainsPerClient];
    }

    public void CountHeavyCalls(int change) => Interlocked.Add(ref _heavyCalls, change);
}
