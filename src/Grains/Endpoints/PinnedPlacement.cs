using Orleans.GrainDirectory;
using Orleans.Placement;
using Orleans.Runtime.Placement;

namespace DistCuckoo.Grains.Endpoints;

/// <summary>Marks a grain that lives on the silo that its <see cref="PinnedKey"/> names.</summary>
[AttributeUsage(AttributeTargets.Class)]
internal sealed class PinnedAttribute() : PlacementAttribute(new PinnedPlacement());

[GenerateSerializer, Immutable, Alias("distcuckoo.pinned")]
internal sealed class PinnedPlacement : PlacementStrategy;

internal sealed class PinnedDirector : IPlacementDirector
{
    public Task<SiloAddress> OnAddActivation(PlacementStrategy strategy, PlacementTarget target, IPlacementContext context) =>
        Task.FromResult(PinnedKey.SiloOf(target.GrainIdentity.Key.ToString()));
}

/// <summary>
/// A pinned grain's key says where it is, so its directory need hold nothing. That keeps shards clear of Orleans's own
/// directory, which waits on other silos and deactivates healthy grains when one of them leaves.
/// </summary>
internal sealed class PinnedDirectory : IGrainDirectory
{
    public const string Name = "distcuckoo";

    public Task<GrainAddress?> Register(GrainAddress address) => Task.FromResult<GrainAddress?>(address);

    public Task<GrainAddress?> Lookup(GrainId grainId) => Task.FromResult<GrainAddress?>(null);

    public Task Unregister(GrainAddress address) => Task.CompletedTask;

    public Task UnregisterSilos(List<SiloAddress> siloAddresses) => Task.CompletedTask;
}
