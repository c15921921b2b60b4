using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Grains.Durability;
using DistCuckoo.Grains.Serving;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Grains.Ownership;

/// <summary>Both ends of a change of owner.</summary>
internal sealed class ShardMover(
    Store store,
    ShardHost host,
    LeaseKeeper leases,
    ClusterViews views,
    IPeers peers,
    Machine machine,
    SiloMetrics metrics,
    ILogger logger)
{
    /// <summary>Once catching up takes less than this, the pause for the last of the log will be about as short.</summary>
    private static readonly TimeSpan CloseEnough = TimeSpan.FromMilliseconds(50);

    private const int MostCatchUps = 8;

    /// <summary>
    /// Loads a shard and serves it, if it is free, or this silo's already, or its owner gives it up. Reserve it first.
    /// </summary>
    public void Take(ShardId id, Lease lease, CancellationToken stopping)
    {
        long startedAt = machine.GetTimestamp();
        using var replica = new Replica(store, id, id, stopping);
        ShardRow? row = store.Shards.Read(id);
        if (row is not null && row.Owner != lease.Id && views.Current.Silo(row.Owner) is { } owner)
        {
            // Just after a hand-over, the view still names this silo as the owner. That is no reason to load it again.
            row = views.Current.Plan.GetValueOrDefault(id) == lease.Id ? TakeFrom(owner, id, replica, lease) : null;
        }

        if (row is null || store.Shards.Acquire(id, row.Epoch, lease.Id) is not { } own)
        {
            return;
        }

        // Only now is the end of the log final.
        replica.CatchUp();
        long keys = replica.Data.Table.Count;
        stopping.ThrowIfCancellationRequested();
        host.Open(replica, own.Epoch, lease);
        long milliseconds = (long)machine.GetElapsedTime(startedAt).TotalMilliseconds;
        logger.ShardLoaded(keys == 0 ? LogLevel.Debug : LogLevel.Information, id, keys, milliseconds);
        metrics.Maintained("load");
        views.Refresh();
    }

    /// <summary>
    /// Stops serving a shard and passes it to another lease, or with 0 frees it. Does nothing if it is not this silo's.
    /// </summary>
    public void Give(ShardId id, long epoch, long successor)
    {
        using IDisposable? reservation = host.TryReserve(id);
        if (reservation is null || store.Shards.Read(id) is not { } row || row.Owner != leases.Current?.Id || row.Epoch != epoch)
        {
            return;
        }

        // Whatever the flush leaves in doubt, the next epoch settles: it is either in the log or never will be.
        Shard? shard = host.Find(id);
        shard?.Close();
        try
        {
            store.Shards.HandOver(new ShardClaim(id, epoch), successor);
            host.ClearProblem(id);
        }
        finally
        {
            if (shard is not null)
            {
                host.Discard(shard);
            }
        }
    }

    /// <summary>Loads the shard while its owner still serves it, and only then asks for it.</summary>
    private ShardRow? TakeFrom(LeaseRow owner, ShardId id, Replica replica, Lease lease)
    {
        long startedAt;
        int rounds = 0;
        do
        {
            startedAt = machine.GetTimestamp();
            replica.CatchUp();
        }
        while (machine.GetElapsedTime(startedAt) > CloseEnough && ++rounds < MostCatchUps);

        ClusterView view = views.Refresh();
        if (view.Plan.GetValueOrDefault(id) != lease.Id || view.Shard(id) is not { } row)
        {
            return null;
        }

        if (row.Owner == owner.Id)
        {
            peers.AskForShard(owner, id, row.Epoch, lease.Id);
        }

        return store.Shards.Read(id);
    }
}
