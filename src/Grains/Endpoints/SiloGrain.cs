using DistCuckoo.Grains.Health;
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

    /// <summary>Release 1 does not have it.</summary>
    [Alias("examine")]
    Task<Finding[]> Examine();

    /// <summary>Says that the store has changed. It only saves waiting for the next poll.</summary>
    [OneWay, Alias("wake")]
    Task Wake();
}

[Reentrant, Pinned, GrainType("distcuckoo-silo"), GrainDirectory(PinnedDirectory.Name)]
internal sealed class SiloGrain(ShardCensus census, SiloHealth health, ClusterViews views) : Grain, ISiloGrain
{
    public Task<ShardStatistics[]> Report() => Task.FromResult(census.Take());

    public Task<Finding[]> Examine() => Task.FromResult<Finding[]>([.. health.Examine()]);

    public Task Wake() => views.RefreshAsync();
}
