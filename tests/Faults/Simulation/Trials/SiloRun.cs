using System.Reflection;
using DistCuckoo.Faults.Simulation.Engine;
using DistCuckoo.Faults.Simulation.Networking;
using DistCuckoo.Faults.Simulation.Storing;
using DistCuckoo.Grains.Endpoints;
using DistCuckoo.Grains.Hosting;
using DistCuckoo.Grains.Ownership;
using DistCuckoo.Protocol;
using DistCuckoo.Storage;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Faults.Simulation.Trials;

/// <summary>
/// One process of a silo: a real <see cref="SiloNode"/> and its grains, started and stopped in the order that Orleans keeps.
/// </summary>
internal sealed class SiloRun : ILogger
{
    /// <summary>Log events that no simulated fault may cause: an unexpected error, lost writes and damaged memory.</summary>
    private static readonly int[] Alarms = [12, 41, 42];

    private readonly World _world;
    private readonly Caller _caller;
    private readonly string _address;
    private readonly TaskCompletionSource _stop = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly Dictionary<(Type, string), object> _grains = [];
    private Listener? _listener;

    public SiloRun(World world, Port port, int generation)
    {
        (_world, _address) = (world, $"{port.Endpoint}@{generation}");
        Machine = new SimulatedMachine(world.Scheduler, $"{port}.{generation}");
        _caller = new Caller(Machine, port);
        Link = new StoreLink(world.Store, Machine, world.Scheduler, world.Journal);
        Ended = Machine.Start("main", Live);
    }

    public SimulatedMachine Machine { get; }

    public StoreLink Link { get; }

    public SiloNode? Node { get; private set; }

    public Task Ended { get; }

    public bool IsStopping => _stop.Task.IsCompleted;

    /// <summary>As on SIGTERM.</summary>
    public void Stop() => _stop.TrySetResult();

    /// <summary>From this instant nothing leaves the process. Its threads then unwind, unseen, to free their memory.</summary>
    public void Kill()
    {
        (_caller.IsDead, Link.IsClosed, Machine.IsPaused) = (true, true, false);
        StopListening();
        Stop();
    }

    IDisposable? ILogger.BeginScope<TState>(TState state) => null;

    bool ILogger.IsEnabled(LogLevel logLevel) => !_caller.IsDead;

    void ILogger.Log<TState>(LogLevel level, EventId id, TState state, Exception? error, Func<TState, Exception?, string> format)
    {
        _world.Journal.Note(Machine, format(state, error));
        if (Alarms.Contains(id.Id))
        {
            _world.Scheduler.Fail(new ExpectationException($"{Machine} logged: {format(state, error)} {error}"));
        }
    }

    private static object HealthyMembers(MethodInfo method, object[] arguments) => SiloStatus.Active;

    private void Live()
    {
        try
        {
            using SiloNode node = Node = Assemble();
            node.Join();
            Machine.Wait(Task.WhenAny(node.Leases.PeersKnown, _stop.Task));
            if (!IsStopping)
            {
                _caller.Port.Listener = _listener = new Listener(_address, Machine, FindGrain);
                node.Serve();
                Machine.Wait(_stop.Task);
                node.Drain(CancellationToken.None);
                StopListening();
            }

            node.Leave();
        }
        catch (StoreException error)
        {
            LogStart(error.Message);
        }

        Kill();
    }

    private void LogStart(string problem)
    {
        if (!_caller.IsDead)
        {
            _world.Journal.Note(Machine, $"cannot start. {problem}");
        }
    }

    private SiloNode Assemble()
    {
        DistCuckooOptions options = _world.Options;
        Port port = _caller.Port;
        var self = new LeaseRow(
            0, LeaseRow.FirstBeat, options.LeaseDuration, SiloState.Joining, _address, $"{port}", [port.Endpoint],
            options.MaxMemoryBytes);
        IGrainFactory grains = _world.Network.GrainsFor(_caller);
        var members = (ISiloStatusOracle)Proxy.Of(typeof(ISiloStatusOracle), HealthyMembers);
        return new SiloNode(
            Store.Open(Link, options.Shards),
            new StoreHistory(),
            options,
            self,
            () => grains,
            () => members,
            address => _world.Network.RefusesAsync(_caller, address),
            Machine,
            this);
    }

    private void StopListening()
    {
        if (_listener is not null)
        {
            Network.Close(_caller.Port, _listener);
        }
    }

    /// <summary>Makes each grain as dependency injection would, from the node's parts.</summary>
    private object FindGrain(Type type, string key)
    {
        key = type == typeof(IShardGrain) ? key : "";
        if (!_grains.TryGetValue((type, key), out object grain))
        {
            object[] parts = [Machine, .. typeof(SiloNode).GetProperties().Select(part => part.GetValue(Node))];
            ConstructorInfo make = Array.Find(GrainClasses, type.IsAssignableFrom).GetConstructors().Single();
            _grains[(type, key)] = grain =
                make.Invoke([.. make.GetParameters().Select(wanted => parts.First(wanted.ParameterType.IsInstanceOfType))]);
            (grain as ShardGrain)?.Open(key);
        }

        return grain;
    }

    private static Type[] GrainClasses => [typeof(ShardGrain), typeof(BundleGrain), typeof(ClusterGrain), typeof(SiloGrain)];
}
