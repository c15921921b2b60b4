using DistCuckoo.Connecting;
using DistCuckoo.Protocol;

namespace DistCuckoo.Faults.Simulation.Networking;

/// <summary>A client's connections. It goes straight to a silo unless that is closed or was silent a moment ago.</summary>
internal sealed class SimulatedGateways(Network network, Caller client, IEnumerable<Port> silos) : IGateways
{
    private const int ShunMilliseconds = 1000;

    private readonly (Port Port, Gateway Gateway)[] _links =
        [.. silos.Select(port => (port, new Gateway(network.GrainsFor(client, via: port))))];

    private readonly Dictionary<Gateway, long> _shunnedUntil = [];

    public ValueTask<Gateway> GetAsync(string? silo, CancellationToken cancellationToken)
    {
        var open = Array.FindAll(_links, link => link.Port.Listener is not null);
        var trusted = Array.FindAll(open, link => _shunnedUntil.GetValueOrDefault(link.Gateway) <= client.Machine.Milliseconds);
        var choice = trusted.Length > 0 ? trusted : open;
        return choice.Length == 0
            ? throw new ClusterUnavailableException("No gateway can be reached.")
            : new(Array.Find(choice, link => link.Port.Listener.Address == silo).Gateway
                ?? choice[client.Machine.Random.Next(choice.Length)].Gateway);
    }

    public void Learn(ClusterMap map, Gateway source)
    {
    }

    public void Suspect(Gateway gateway) => _shunnedUntil[gateway] = client.Machine.Milliseconds + ShunMilliseconds;

    public void Dispose() => client.IsDead = true;
}
