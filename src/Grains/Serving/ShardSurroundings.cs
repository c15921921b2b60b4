using DistCuckoo.Grains.Data;
using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Grains.Durability;

namespace DistCuckoo.Grains.Serving;

/// <summary>What all the shards of a silo share.</summary>
internal sealed record ShardSurroundings(Committer Committer, DataHome Home, Pacer Pacer, SiloMetrics Metrics, Machine Machine)
{
    public Evictor Evictor { get; } = new(Home, Metrics);
}
