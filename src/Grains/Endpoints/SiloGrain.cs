using DistCuckoo.Grains.Hosting;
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
internal sealed class SiloGrain(SiloNode node) : Grain, ISiloGrain
{
    public Task<ShardStatistics[]> Report() => Task.FromResult(node.Status.OfThisSilo());

    public Task Wake() => node.Views.RefreshAsync();
}
