using DistCuckoo.Faults.Simulation.Engine;

namespace DistCuckoo.Faults.Simulation.Networking;

/// <summary>One machine's place in the network. It outlasts the processes that listen there.</summary>
internal sealed class Port(string name, string endpoint, Scheduler scheduler)
{
    public string Endpoint => endpoint;

    /// <summary>Null while nothing listens.</summary>
    public Listener? Listener { get; set; }

    /// <summary>Nothing gets in or out, not even a refusal.</summary>
    public Outage Silence { get; } = new(scheduler);

    /// <summary>A firewall refuses new connections, though the process lives and serves on those that it has.</summary>
    public Outage Firewall { get; } = new(scheduler);

    public override string ToString() => name;
}

/// <summary>A silo that takes calls.</summary>
/// <param name="Address">Its Orleans address, which no other run of a silo has.</param>
/// <param name="Machine">Where its grains run.</param>
/// <param name="FindGrain">Returns the grain with an interface and a key.</param>
internal sealed record Listener(string Address, SimulatedMachine Machine, Func<Type, string, object> FindGrain)
{
    /// <summary>What to tell each caller whose call is under way, if the connection breaks.</summary>
    public LinkedList<Action> Breaks { get; } = [];
}
