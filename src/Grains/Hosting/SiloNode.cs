using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Grains.Durability;
using DistCuckoo.Grains.Endpoints;
using DistCuckoo.Grains.Maintenance;
using DistCuckoo.Grains.Ownership;
using DistCuckoo.Grains.Serving;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Grains.Hosting;

/// <summary>Puts together all that DistCuckoo runs in one silo, and starts and stops it in order.</summary>
internal sealed class SiloNode : IDisposable
{
    private static readonly TimeSpan DrainPoll = TimeSpan.FromMilliseconds(50);

    private readonly CancellationTokenSource _stopping = new();
    private readonly DistCuckooOptions _options;
    private readonly LeaseRow _self;
    private readonly Machine _machine;
    private readonly ILogger _logger;
    private readonly Reconciler _reconciler;
    private readonly ChoreThread _leaseThread;
    private readonly ChoreThread[] _shardThreads;
    private int _disposed;

    public SiloNode(
        Store store, DistCuckooOptions options, LeaseRow self, Func<IGrainFactory> grains, Machine machine, ILogger logger)
    {
        (Store, _options, _self, _machine, _logger) = (store, options, self, machine, logger);
        Metrics = new SiloMetrics(machine);
        var memory = new MemoryBudget(self.MaxBytes);
        var pacer = new Pacer(machine);
        Committer = new Committer(store.Records.Append, machine, Metrics, logger);
        Host = new ShardHost(new ShardSurroundings(Committer, memory, pacer, Metrics, machine));
        Views = new ClusterViews(store, machine);
        Leases = new LeaseKeeper(store, self, Views, machine, Metrics, logger);
        Peers = new Peers(grains, Views, machine, self.Address);
        Plans = new PlanBook(store);
        Mover = new ShardMover(store, Host, Leases, Views, Peers, machine, Metrics, logger);
        Work = new ShardWork(store, Host, Views, pacer, Metrics, logger, _stopping.Token);
        Status = new StatusCollector(Host, Views, Plans, Peers, machine);
        Metrics.Observe(Status.OfThisSilo, () => memory.Used, memory.Limit, () => Leases.Current is { Holds: true });

        _reconciler = new Reconciler(Host, Mover, Leases, Views, machine, logger, _stopping.Token);
        _leaseThread = new ChoreThread(Leases, machine, logger);
        var placement = new ChoreThread(_reconciler, machine, logger);
        var maintenance = new ChoreThread(new Maintainer(Plans, Work, Host, Views, memory, Peers, options), machine, logger);
        _shardThreads =
        [
            placement,
            maintenance,
            new(new Snapshotter(store, Host, Metrics), machine, logger),
            new(new Housekeeper(Host, pacer), machine, logger),
        ];
        Views.Refreshed += placement.Wake;
        Views.Refreshed += maintenance.Wake;
        _reconciler.LoadEnded += placement.Wake;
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

    /// <summary>Why a load balancer should not count on this silo yet, or null if it can.</summary>
    public string? Unreadiness()
    {
        ClusterView view = Views.Current;
        if (Leases.Current is not { Holds: true } lease)
        {
            return $"The silo holds no lease. {Leases.Current?.Problem}".TrimEnd();
        }

        return view.Silo(lease.Id)?.State switch
        {
            SiloState.Serving => view.Shards.Any(row =>
                (row.Owner == lease.Id || (view.Silo(row.Owner) is null && view.Plan.GetValueOrDefault(row.Id) == lease.Id))
                && Host.Find(row.Id) is null && Host.Absence(row.Id).Status != ReplyStatus.Damaged)
                ? "The silo is loading shards."
                : null,
            SiloState.Draining => "The silo is draining.",
            _ => "The silo is joining the cluster.",
        };
    }

    /// <summary>Takes a lease, before Orleans starts.</summary>
    public void Join()
    {
        Leases.Run();
        _leaseThread.Start();
    }

    /// <summary>Starts taking shards, once Orleans can carry calls to them.</summary>
    public void Serve()
    {
        Array.ForEach(_shardThreads, thread => thread.Start());
        Leases.Become(SiloState.Serving);
        _logger.Serving(_self.Name, Store.Name, _self.MaxBytes >> 20);
    }

    /// <summary>Keeps serving while the other silos fetch the shards, then stops serving and frees any that are left.</summary>
    public void Drain(CancellationToken hurry)
    {
        int shards = Host.Shards.Count();
        _logger.Stopping(shards);
        try
        {
            // The only good copy of such a shard is about to go.
            Host.ForEach(Work.Mend);
            Leases.Become(SiloState.Draining);
            Peers.WakeAll();
            long deadline = _machine.Milliseconds + (long)_options.DrainTimeout.TotalMilliseconds;
            while (_machine.Milliseconds < deadline && !hurry.IsCancellationRequested && OthersWillFetch(Views.Refresh()))
            {
                _machine.Sleep(DrainPoll);
            }

            StopShardWork();
            foreach (Shard shard in Host.Shards)
            {
                Mover.Give(shard.Id, shard.Own.Epoch, successor: 0);
            }
        }
        catch (StoreException)
        {
            // Disposal drops what is left, and reports that the lease could not be released.
        }
    }

    /// <summary>Releases the lease, after Orleans has stopped or has failed to start.</summary>
    public void Dispose()
    {
        if (Interlocked.Exchange(ref _disposed, 1) != 0)
        {
            return;
        }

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

    private bool OthersWillFetch(ClusterView view) => Leases.Current is { } lease
        && view.Shards.Any(row => row.Owner == lease.Id && view.Plan.GetValueOrDefault(row.Id) != lease.Id);

    private void StopShardWork()
    {
        _stopping.Cancel();
        Task[] ending = Array.ConvertAll(_shardThreads, thread => thread.StopAsync());
        Array.ForEach(ending, thread => _machine.Wait(thread));
        _reconciler.WaitForLoads();
    }
}
