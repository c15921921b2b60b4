using DistCuckoo.Grains.Data;
using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Table;

namespace DistCuckoo.Grains.Serving;

/// <summary>
/// Makes room for a frame of writes before it runs, on its own thread, so that writers cannot outrun eviction. The shards take
/// turns, and each turn is the same part of a lap, which makes their clocks one clock over the whole silo.
/// </summary>
internal sealed class Evictor(DataHome home, SiloMetrics metrics)
{
    /// <summary>
    /// A delete frees nothing until its chunk is compacted, so eviction goes by the live bytes and stays this far below the
    /// limit. The rest is for dead records, tombstones, and slots that are being rebuilt.
    /// </summary>
    private const double LiveShare = 0.9;

    private const int KeysPerTurn = 256, FewestTurnsPerLap = 64;

    /// <summary>Taken before a shard's lock, never within it.</summary>
    private readonly Lock _lock = new();
    private readonly List<Shard> _shards = [];
    private int _next;
    private int _mostKeys;
    private int _mostKeysThisRound;

    private MemoryBudget Memory => home.Memory;

    private long MostLive => (long)(Memory.Limit * LiveShare);

    private bool IsPastMark => Memory[MemoryUse.Live] + Memory.Claimed > MostLive;

    public void Add(Shard shard)
    {
        lock (_lock)
        {
            _shards.Add(shard);
        }
    }

    public void Remove(Shard shard)
    {
        lock (_lock)
        {
            _shards.Remove(shard);
        }
    }

    public void MakeRoom(in MemoryBudget.Claim claim)
    {
        EvictionRule rule = home.Policy.Eviction;
        Memory.Evicts = rule.Prefixes.Count > 0;

        // Emptying the whole cache would not help a frame that can never fit.
        if (Memory.Evicts && claim.Bytes <= MostLive && (IsPastMark || !Memory.IsWithinGrace))
        {
            lock (_lock)
            {
                Evict(rule, effort: KeysPerTurn + claim.Bytes);
            }
        }
    }

    // Where few keys may be evicted, a frame that fits anyway searches for them only in proportion to its size.
    private void Evict(EvictionRule rule, long effort)
    {
        for (int spentShards = 0; spentShards < _shards.Count && (MustEvict() || (IsPastMark && effort > 0)); _next++)
        {
            if (_next >= _shards.Count)
            {
                (_next, _mostKeys, _mostKeysThisRound) = (0, _mostKeysThisRound, 0);
            }

            int? passed = TakeTurn(_shards[_next], rule);
            spentShards = passed is null ? spentShards + 1 : 0;
            effort -= passed ?? 0;
        }

        bool MustEvict() => Memory[MemoryUse.Live] + Memory.Claimed > Memory.Limit || !Memory.IsWithinGrace;
    }

    /// <summary>Returns the number of entries that the shard's hand has passed, or null if it has none to give.</summary>
    private int? TakeTurn(Shard shard, EvictionRule rule)
    {
        try
        {
            return shard.Slice(data => shard.CanRemove && !data.Clock.IsSpent(rule)
                ? shard.Remover.RemoveAfter(() => Choose(data, shard.Remover, rule))
                : (int?)null);
        }
        catch (FencedException)
        {
            return null;
        }
    }

    private int Choose(ShardData data, Remover remover, EvictionRule rule)
    {
        _mostKeysThisRound = Math.Max(_mostKeysThisRound, data.Table.Count);
        _mostKeys = Math.Max(_mostKeys, data.Table.Count);
        int steps = data.Clock.Wind(laps: Math.Min(1.0 / FewestTurnsPerLap, (double)KeysPerTurn / _mostKeys));
        long bytes = 0;
        while (data.Clock.TryChoose(rule, out Entry entry))
        {
            remover.Choose(entry);
            bytes += entry.Size;
        }

        data.Evictions += remover.Chosen;
        metrics.Evicted(remover.Chosen, bytes);
        return steps;
    }
}
