using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging.Abstractions;
using Orleans.Metadata;
using Orleans.Runtime.Services;
using Orleans.Serialization.Invocation;
using Orleans.Services;

namespace DistCuckoo.Grains.Endpoints;

[Alias("distcuckoo.side-door")]
internal interface ISideDoor : IGrainService
{
    /// <summary>Makes a call that is meant for one of DistCuckoo's grains on this silo, and returns its result.</summary>
    [Alias("call")]
    Task<object?> Call(GrainId grain, [Immutable] IInvokable request);
}

/// <summary>
/// The way to a silo's shards while it starts or stops. Orleans runs no grains then, but it does run the host's code and
/// grain services. DistCuckoo's grains hold no state, so a plain instance answers as an activation would.
/// </summary>
internal sealed class SideDoor(GrainId id, Silo silo, IServiceProvider services)
    : GrainService(id, silo, NullLoggerFactory.Instance), ISideDoor
{
    public static async Task<object?> CallHere(IServiceProvider services, GrainId grain, IInvokable request)
    {
        if (!services.GetRequiredService<GrainClassMap>().TryGetGrainClass(grain.Type, out Type? type)
            || type.Assembly != typeof(SideDoor).Assembly)
        {
            throw new ArgumentException($"{grain.Type} is none of DistCuckoo's grains.", nameof(grain));
        }

        object target = ActivatorUtilities.CreateInstance(services, type);
        (target as ShardGrain)?.Open(grain.Key.ToString());
        request.SetTarget(new Holder(target));
        using Response response = await request.Invoke();
        return response.Result;
    }

    public Task<object?> Call(GrainId grain, IInvokable request) => CallHere(services, grain, request);

    /// <summary>It has no use for a range of the ring, which the base would follow and log.</summary>
    public override Task Start() => Task.CompletedTask;

    public override Task Stop() => Task.CompletedTask;

    /// <summary>Finds another silo's door.</summary>
    internal sealed class Finder(IServiceProvider services) : GrainServiceClient<ISideDoor>(services)
    {
        public ISideDoor Of(SiloAddress silo) => GetGrainService(silo);
    }

    private sealed class Holder(object target) : ITargetHolder
    {
        public object GetTarget() => target;

        public object? GetComponent(Type componentType) => null;
    }
}
