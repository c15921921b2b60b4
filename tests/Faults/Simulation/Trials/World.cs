using DistCuckoo.Faults.Checking;
using DistCuckoo.Faults.Recording;
using DistCuckoo.Faults.Simulation.Engine;
using DistCuckoo.Faults.Simulation.Networking;
using DistCuckoo.Faults.Simulation.Storing;
using DistCuckoo.Grains.Hosting;
using DistCuckoo.Storage;

namespace DistCuckoo.Faults.Simulation.Trials;

/// <summary>A store, a network, silos and clients. The seed decides their number and their settings.</summary>
internal sealed class World : IDisposable
{
    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(100);

    public World(Scheduler scheduler, Journal journal)
    {
        (Scheduler, Journal) = (scheduler, journal);
        Clock = new SimulatedMachine(scheduler, "world");
        Options = new DistCuckooOptions
        {
            Shards = scheduler.OneOf(1, 2, 3, 4, 6),
            LeaseDuration = TimeSpan.FromSeconds(scheduler.OneOf(1, 1, 2, 2, 3, 5)),
            DrainTimeout = TimeSpan.FromSeconds(scheduler.OneOf(0, 1, 25)),
            MaxMemoryBytes = 1L << 30,
            SplitKeys = scheduler.OneOf(100, 1_000_000),
        };
        Store = new SimulatedStore(scheduler, journal, Options.Shards) { Lateness = 2 * Lease };
        Network = new Network(scheduler, journal, lateness: 2 * Lease);
        Silos = [.. Enumerable.Range(1, scheduler.OneOf(1, 2, 2, 3, 3, 3, 4)).Select(i => new SiloHost(this, $"silo{i}"))];
        History = new History(Clock) { ClocksAgree = () => !WasSkewed };
        journal.Note(Clock, $"{Silos.Length} silos, {Options.Shards} shards, leases of {Lease.TotalSeconds} s");
    }

    public Scheduler Scheduler { get; }

    public Journal Journal { get; }

    /// <summary>True time.</summary>
    public SimulatedMachine Clock { get; }

    public DistCuckooOptions Options { get; }

    public TimeSpan Lease => Options.LeaseDuration;

    public SimulatedStore Store { get; }

    public Network Network { get; }

    public SiloHost[] Silos { get; }

    public List<Caller> Clients { get; } = [];

    public History History { get; }

    /// <summary>Once a wall clock has been wrong, locks promise only that their tokens rise.</summary>
    public bool WasSkewed { get; set; }

    /// <summary>Whether every silo serves the shards that the store and the plan give it, and all of them are stored.</summary>
    public bool IsSettled
    {
        get
        {
            SiloNode[] nodes = [.. Silos.Select(silo => silo.Run is { IsStopping: false } run ? run.Node : null)];
            List<LeaseRow> leases = Store.Direct.Leases.ReadAll();
            return nodes.All(node => node?.Leases.Current is { Holds: true })
                && leases.Count == nodes.Length && leases.All(lease => lease.State == SiloState.Serving)
                && Store.Direct.Shards.ReadAll() is var rows && rows.Count == nodes.Sum(node => node.Host.Shards.Count())
                && rows.All(row => nodes.Any(node => node.Leases.Current.Id == row.Owner
                    && node.Views.Current.Plan.GetValueOrDefault(row.Id) == row.Owner
                    && node.Views.Current.Silos.Count(silo => silo.State == SiloState.Serving) == nodes.Length
                    && node.Host.Find(row.Id) is { HasEnded: false, Log.Backlog: null } shard
                    && shard.Own.Epoch == row.Epoch && shard.Log.Durable.Lsn <= row.LastLsn));
        }
    }

    public Task DelayAsync(TimeSpan time) => Task.Delay(time, Clock);

    /// <summary>A client that <paramref name="polls"/> learns of a new owner even while the old one answers.</summary>
    public Recorder Connect(string name, DistCuckooClientOptions options, bool polls = true)
    {
        var caller = new Caller(new SimulatedMachine(Scheduler, name), Network.AddPort(name));
        Clients.Add(caller);
        var client = new DistCuckooClient(
            options, gateways: new SimulatedGateways(Network, caller, Silos.Select(silo => silo.Port)), machine: caller.Machine);
        if (polls)
        {
            client.Cluster.StartPolling();
        }

        return new Recorder(name, client, History);
    }

    /// <summary>Ends every fault, and starts the silos that are down.</summary>
    public void Heal()
    {
        Journal.Note(Clock, "All faults end.");
        Store.Heal();
        Network.Heal();
        Clients.ForEach(client => client.Machine.IsPaused = false);
        Array.ForEach(Silos, silo => silo.Heal());
    }

    /// <summary>Waits for what must come without help, now that nothing is wrong.</summary>
    public async Task UntilAsync(Func<bool> condition, string what)
    {
        TimeSpan patience = TimeSpan.FromSeconds(45) + (4 * Lease);
        for (TimeSpan start = Scheduler.Now; !condition(); await DelayAsync(Poll))
        {
            Expect.That(Scheduler.Now - start < patience, $"{patience.TotalSeconds} s after the faults, {what}.");
        }
    }

    public Task SettleAsync() => UntilAsync(() => IsSettled, "the cluster has not recovered");

    public void Dispose() => Store.Dispose();
}
