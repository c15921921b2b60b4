namespace DistCuckoo.Connecting;

/// <summary>Uses the host's Orleans client or silo, which looks after its own connections.</summary>
internal sealed class HostGateways(IGrainFactory grains) : IGateways
{
    private readonly Gateway _gateway = new(grains);

    public ValueTask<Gateway> GetAsync(string? silo, CancellationToken cancellationToken) => new(_gateway);

    public void Learn(ClusterMap map, Gateway source)
    {
    }

    public void Suspect(Gateway gateway)
    {
    }

    public void Dispose()
    {
    }
}
