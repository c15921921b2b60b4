using DistCuckoo.Connecting;
using DistCuckoo.Protocol;

namespace DistCuckoo.Faults.Simulation.Networking;

/// <summary>A client's connections. It goes straight to a silo unless that is closed or was silent a moment ago.</summary>
internal sealed class SimulatedGateways(Network network, Caller client, IEnumerable<Port> silos) : IGateways
{
    private const int ShunMilliseconds = 1000;

    private readonly Link[] _links = [.. silos.Select(port => new Link(port, network.GrainsFor(client, via: port)))];

    public ValueTask<Gateway> GetAsync(string? silo, CancellationToken cancellationToken)
    {
        var open = Array.FindAll(_links, link => link.Port.Listener is not null);
        var trusted = Array.FindAll(open, link => link.ShunnedUntil <= client.Machine.Milliseconds);
        var choice = trusted.Length > 0 ? trusted : open;
        return choice.Length == 0
            ? throw new ClusterUnavailableException("No gateway can be reached.")
            : new(Array.Find(choice, link => link.LeadsStraightTo(silo)) ?? choice[client.Machine.Random.Next(choice.Length)]);
    }

    public void Learn(ClusterMap map, Gateway source)
    {
    }

    public void Suspect(Gateway gateway) => ((Link)gateway).ShunnedUntil = client.Machine.Milliseconds + ShunMilliseconds;

    public void Dispose() => client.IsDead = true;

    private sealed class Link(Port port, IGrainFactory grains) : Gateway(grains)
    {
        public Port Port => port;

        public long ShunnedUntil { get; set; }

        public override IClusterGrain Cluster => field ??= base.Cluster;

        public override bool LeadsStraightTo(string silo) => port.Listener?.Address == silo;
    }
}
