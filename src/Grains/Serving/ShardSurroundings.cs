using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Grains.Durability;

namespace DistCuckoo.Grains.Serving;

/// <summary>What all the shards of a silo share.</summary>
internal sealed record ShardSurroundings(
    Committer Committer, MemoryBudget Memory, Pacer Pacer, SiloMetrics Metrics, Machine Machine);
