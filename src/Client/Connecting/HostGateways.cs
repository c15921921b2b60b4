using Microsoft.Extensions.Logging;

namespace DistCuckoo.Connecting;

/// <summary>Uses the host's Orleans client or silo, which looks after its own connections.</summary>
internal sealed class HostGateways(IGrainFactory grains, ILogger logger) : IGateways
{
    private readonly Gateway _gateway = new(grains);
    private readonly StoreWatch _store = new(logger);

    public ValueTask<Gateway> GetAsync(string? silo, CancellationToken cancellationToken) => new(_gateway);

    public void Learn(ClusterMap map, Gateway source) => _store.See(map);

    public void Suspect(Gateway gateway)
    {
    }

    public void Dispose()
    {
    }
}
