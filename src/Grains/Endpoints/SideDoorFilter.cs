using DistCuckoo.Grains.Ownership;
using Microsoft.Extensions.DependencyInjection;

namespace DistCuckoo.Grains.Endpoints;

/// <summary>
/// Sends this silo's calls to the table through a <see cref="SideDoor"/> while their target is starting or stopping, so that
/// the host's startup tasks and deactivating grains can use it. Every other call passes untouched.
/// </summary>
/// <param name="services">Asked late, because Orleans makes its filters before the rest of itself.</param>
internal sealed class SideDoorFilter(IServiceProvider services) : IOutgoingGrainCallFilter
{
    private readonly Lazy<ISiloStatusOracle> _members = new(services.GetRequiredService<ISiloStatusOracle>);

    public Task Invoke(IOutgoingGrainCallContext context)
    {
        GrainId grain = context.TargetId;
        if (!grain.Type.AsSpan().StartsWith("distcuckoo-"u8))
        {
            return context.Invoke();
        }

        ISiloStatusOracle members = _members.Value;
        bool isPinned = context.InterfaceMethod.DeclaringType != typeof(IClusterGrain);
        if (context.MethodName == nameof(IClusterGrain.GetMap) && context.Request.GetArgument(0) is true)
        {
            // The SDK asks for a fresh map when it could not reach a shard.
            services.GetRequiredService<Reconciler>().StandIn();
        }

        SiloAddress target = isPinned ? PinnedKey.SiloOf(grain.Key.ToString()) : members.SiloAddress;
        bool isHere = target.Equals(members.SiloAddress);
        return (isHere ? members.CurrentStatus : members.GetApproximateSiloStatus(target)) switch
        {
            SiloStatus.Active => context.Invoke(),
            _ when isHere && !services.GetRequiredService<ClusterViews>().HasBeenRead => context.Invoke(),
            _ when isHere => Answer(context, SideDoor.CallHere(services, grain, context.Request)),
            SiloStatus.None or SiloStatus.Dead => context.Invoke(),
            _ => Answer(context, services.GetRequiredService<SideDoor.Finder>().Of(target).Call(grain, context.Request)),
        };
    }

    private static async Task Answer(IOutgoingGrainCallContext context, Task<object?> call) =>
        context.Result = await call.ConfigureAwait(false);
}
