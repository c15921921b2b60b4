using DistCuckoo.Grains.Data;
using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Grains.Durability;
using DistCuckoo.Grains.Endpoints;
using DistCuckoo.Grains.Health;
using DistCuckoo.Grains.Maintenance;
using DistCuckoo.Grains.Ownership;
using DistCuckoo.Grains.Serving;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Grains.Hosting;

/// <summary>Puts together all that DistCuckoo runs in one silo, and starts and stops it in order.</summary>
internal sealed class SiloNode : IDisposable
{
    private static readonly TimeSpan DrainPoll = TimeSpan.FromMilliseconds(50);

    /// <summary>Until every client has fetched a map, with a second for the call itself.</summary>
    private static readonly TimeSpan NewsTime = ClusterMap.PollPeriod + TimeSpan.FromSeconds(1);

    private readonly CancellationTokenSource _stopping = new();
    private readonly DistCuckooOptions _options;
    private readonly LeaseRow _self;
    private readonly Machine _machine;
    private readonly ILogger _logger;
    private readonly ChoreThread _leaseThread;
    private readonly ChoreThread _healthThread;
    private readonly ChoreThread[] _shardThreads;
    private readonly LastCheck _lastCheck;
    private long? _stopBegan;
    private int _disposed;

    public SiloNode(
        Store store,
        StoreHistory history,
        DistCuckooOptions options,
        LeaseRow self,
        Func<IGrainFactory> grains,
        Func<ISiloStatusOracle> members,
        Func<string, Task<bool>> portRefuses,
        Machine machine,
        ILogger logger)
    {
        (Store, _options, _self, _machine, _logger) = (store, options, self, machine, logger);
        Metrics = new SiloMetrics(machine);
        var memory = new MemoryBudget(self.MaxBytes);
        var pacer = new Pacer(machine);
        Committer = new Committer(store.Records.Append, machine, Metrics, logger);
        var home = new DataHome(memory, new TablePolicy(store, options));
        Host = new ShardHost(new ShardSurroundings(Committer, home, pacer, Metrics, machine));
        Views = new ClusterViews(store, Host, history, machine, logger);
        var peers = new Peers(grains, members, Views, machine, self.Address);
        Peers = peers;
        Leases = new LeaseKeeper(store, self, Views, silo => portRefuses(silo.Address), machine, Metrics, logger);
        Plans = new PlanBook(store);
        Mover = new ShardMover(store, Host, Leases, Views, Peers, machine, Metrics, logger);
        Work = new ShardWork(store, Host, Views, pacer, Metrics, logger, _stopping.Token);
        Health = new SiloHealth(self, Leases, Views, Host, Committer, memory, Peers, machine);
        Readiness = new Readiness(Health, Leases, Views);
        Census = new ShardCensus(Host, Views, self.Address);
        var deaths = new Deaths(store, machine);
        Status = new StatusCollector(Census, Health, Views, Plans, home.Policy, deaths, peers, machine);
        Metrics.ObserveProblems(() => [.. Health.Examine().Select(finding => finding.Kind)]);
        Metrics.ObserveWork(() => memory.Working);
        Metrics.Observe(Census.Take, () => memory.Used, memory.Limit, () => Leases.Current is { Holds: true });

        Reconciler = new Reconciler(Host, Mover, Leases, Views, machine, logger, _stopping.Token);
        _leaseThread = new ChoreThread(Leases, machine, logger);
        _healthThread = new ChoreThread(new HealthLog(Health.Examine, machine, logger), machine, logger);
        var placement = new ChoreThread(Reconciler, machine, logger);
        var maintenance = new ChoreThread(new Maintainer(Plans, Work, Host, Views, memory, Peers, options), machine, logger);
        var keeper = new CopyKeeper(store, Host, Leases, Views, logger, _stopping.Token);
        var scrubber = new Scrubber(store, Host, machine, _stopping.Token);
        Committer.ProveStoredCopy = id =>
        {
            if (Host.Find(id) is { } shard)
            {
                scrubber.Prove(shard);
            }
        };
        _lastCheck = new LastCheck(Host, Views, keeper, scrubber, machine, logger);
        _shardThreads =
        [
            placement,
            maintenance,
            new(keeper, machine, logger),
            new(scrubber, machine, logger),
            new(new Snapshotter(store, Host, Metrics, logger), machine, logger),
            new(new SpaceReclaimer(store, _stopping.Token), machine, logger),
            new(new Housekeeper(Host, memory, pacer, machine), machine, logger),
        ];
        Health.Watch(
            ProblemKind.BackgroundWork,
            () => _shardThreads.Append(_leaseThread).Select(thread => thread.Problem).OfType<string>());
        Leases.Evicted += deaths.Record;
        Views.Refreshed += placement.Wake;
        Views.Refreshed += maintenance.Wake;
        Reconciler.LoadEnded += placement.Wake;
    }

    public Store Store { get; }

    public SiloMetrics Metrics { get; }

    public Committer Committer { get; }

    public ShardHost Host { get; }

    public ClusterViews Views { get; }

    public LeaseKeeper Leases { get; }

    public IPeers Peers { get; }

    public PlanBook Plans { get; }

    public ShardMover Mover { get; }

    public ShardWork Work { get; }

    public StatusCollector Status { get; }

    public Reconciler Reconciler { get; }

    public SiloHealth Health { get; }

    public Readiness Readiness { get; }

    public ShardCensus Census { get; }

    /// <summary>Counted from when the silo began to stop.</summary>
    private long DrainDeadline => (_stopBegan ??= _machine.Milliseconds) + (long)_options.DrainTimeout.TotalMilliseconds;

    /// <summary>Takes a lease, before Orleans starts. Until it serves, it loads only shards that the host's code needs.</summary>
    public void Join()
    {
        if (Store.IsNew)
        {
            _logger.StoreIsNew(Store.Name);
        }

        Host.Home.Policy.Join();
        Leases.Run();
        _leaseThread.Start();
        _healthThread.Start();
        Array.ForEach(_shardThreads, thread => thread.Start());
    }

    /// <summary>Starts taking shards, once Orleans can carry calls to them.</summary>
    public void Serve()
    {
        Leases.Become(SiloState.Serving);
        _logger.Serving(_self.Name, Store.Name, _self.MaxBytes >> 20);
    }

    /// <summary>
    /// Keeps serving while the other silos fetch the shards, and frees those that they were too slow for. The shards that no
    /// other silo can take stay, for the host's code that runs while Orleans stops.
    /// </summary>
    public void Drain(CancellationToken hurry)
    {
        int shards = Host.Shards.Count();
        _logger.Stopping(shards);
        try
        {
            Leases.Become(SiloState.Draining);
            Peers.WakeAll();
            long deadline = DrainDeadline;
            while (_machine.Milliseconds < deadline && !hurry.IsCancellationRequested && OthersWillFetch(Views.Refresh()))
            {
                _machine.Sleep(DrainPoll);
            }

            ClusterView view = Views.Refresh();
            Shard[] unfetched = [.. Host.Shards.Where(shard => view.Plan.GetValueOrDefault(shard.Id) != shard.Lease.Id)];
            _lastCheck.Run(unfetched, deadline);
            Free(unfetched);
        }
        catch (StoreException)
        {
            // Disposal drops what is left, and reports that the lease could not be released.
        }

        LetClientsHearOfNewSilos(hurry);
    }

    /// <summary>Frees the last shards and the lease, once Orleans has stopped and none of the host's grains can call.</summary>
    public void Leave()
    {
        try
        {
            if (Leases.Current is { Holds: true, Problem: null })
            {
                _lastCheck.Run([.. Host.Shards], DrainDeadline);
                StopShardWork();
                Free(Host.Shards);
            }
        }
        catch (StoreException)
        {
            // As for a drain.
        }
        finally
        {
            Dispose();
        }
    }

    /// <summary>Releases the lease, after Orleans has stopped or has failed to start.</summary>
    public void Dispose()
    {
        if (Interlocked.Exchange(ref _disposed, 1) != 0)
        {
            return;
        }

        _machine.Wait(_healthThread.StopAsync());
        _stopping.Cancel();
        Host.ForEach(Host.Discard);
        StopShardWork();
        Host.ForEach(Host.Discard);
        _machine.Wait(_leaseThread.StopAsync());
        Committer.Dispose();
        try
        {
            Leases.Surrender();
        }
        catch (StoreException error)
        {
            _logger.StoppedUncleanly(error.Message);
        }

        Metrics.Dispose();
    }

    private void Free(IEnumerable<Shard> shards)
    {
        foreach (Shard shard in shards)
        {
            Mover.Give(shard.Id, shard.Own.Epoch, successor: 0);
        }
    }

    /// <summary>A client may know no gateway but this one, and would be stranded if it closed before naming the others.</summary>
    private void LetClientsHearOfNewSilos(CancellationToken hurry)
    {
        while (_machine.Milliseconds < Math.Min(DrainDeadline, Views.LastArrival + (long)NewsTime.TotalMilliseconds)
            && !hurry.IsCancellationRequested
            && Views.Current.Silos.Any(silo => silo.State != SiloState.Draining))
        {
            _machine.Sleep(DrainPoll);
        }
    }

    private bool OthersWillFetch(ClusterView view) => Leases.Current is { } lease
        && view.Shards.Any(row => row.Owner == lease.Id && view.Plan.GetValueOrDefault(row.Id) != lease.Id);

    private void StopShardWork()
    {
        _stopping.Cancel();
        Task[] ending = Array.ConvertAll(_shardThreads, thread => thread.StopAsync());
        Array.ForEach(ending, thread => _machine.Wait(thread));
        Reconciler.WaitForLoads();
    }
}
