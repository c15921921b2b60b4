using DistCuckoo.Grains.Ownership;
using Orleans.Concurrency;
using Orleans.GrainDirectory;

namespace DistCuckoo.Grains.Endpoints;

/// <summary>What one silo asks of another, apart from a shard.</summary>
[Alias("distcuckoo.silo")]
internal interface ISiloGrain : IGrainWithStringKey
{
    [Alias("report")]
    Task<ShardStatistics[]> Report();

    /// <summary>Says that the store has changed. It only saves waiting for the next poll.</summary>
    [OneWay, Alias("wake")]
    Task Wake();
}

[Reentrant, Pinned, GrainType("distcuckoo-silo"), GrainDirectory(PinnedDirectory.Name)]
internal sealed class SiloGrain(StatusCollector status, ClusterViews views) : Grain, ISiloGrain
{
    public Task<ShardStatistics[]> Report() => Task.FromResult(status.OfThisSilo());

    public Task Wake() => views.RefreshAsync();
}
