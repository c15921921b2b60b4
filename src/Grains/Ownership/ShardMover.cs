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

    /// <summary>Epochs rise by a random step, so that a store which has forgotten one does not hand it out again.</summary>
    private const int LongestEpochStep = 1 << 16;

    /// <summary>
    /// Loads a shard and serves it, if it is free, or this silo's already, or its owner gives it up. Reserve it first.
    /// </summary>
    public void Take(ShardId id, Lease lease, CancellationToken stopping)
    {
        long startedAt = machine.GetTimestamp();
        using var replica = new Replica(store, host.Home, id, id, stopping);
        ShardRow? row = ReadIfSafe(id);
        if (row is not null && row.Owner != lease.Id && views.Current.Silo(row.Owner) is { } owner)
        {
            // Just after a hand-over, the view still names this silo as the owner. That is no reason to load it again.
            row = views.Current.Plan.GetValueOrDefault(id) == lease.Id ? TakeFrom(owner, id, replica, lease) : null;
        }

        if (row is null || store.Shards.Acquire(id, row.Epoch, lease.Id, NextEpoch(row) - row.Epoch) is not { } own)
        {
            return;
        }

        // Only now is the end of the log final, and only a store that shows the new epoch is known to have it.
        views.History.Note(id, new ShardPosition(own.Epoch, row.LastLsn));
        if (replica.CatchUp().Epoch != own.Epoch)
        {
            throw new FencedException(id);
        }

        long keys = replica.Data.Table.Count;
        stopping.ThrowIfCancellationRequested();
        host.Open(replica, own.Epoch, lease, row.Epoch);
        long milliseconds = (long)machine.GetElapsedTime(startedAt).TotalMilliseconds;
        logger.ShardLoaded(keys == 0 ? LogLevel.Debug : LogLevel.Information, id, keys, milliseconds);
        metrics.Maintained("load");

        // Many loads share one reading of all the rows.
        _ = views.RefreshAsync();
    }

    /// <summary>
    /// Stops serving a shard and passes it to another lease, or with 0 frees it. Does nothing if it is not this silo's, or its
    /// stored copy is known to be bad. Unless the store confirms that it has all of the log, the copy in memory stays.
    /// </summary>
    public void Give(ShardId id, long epoch, long successor)
    {
        using IDisposable? reservation = host.TryReserve(id);
        ShardPosition known = views.History.Recall(id);
        if (reservation is null || store.Shards.Read(id) is not { } row || row.Owner != leases.Current?.Id || row.Epoch != epoch)
        {
            return;
        }

        Shard? shard = host.Find(id);
        if (shard is null ? known.LossIn(row) is not null : shard.Log.Hold is not null || !shard.Close())
        {
            return;
        }

        long lastLsn = shard?.Log.Durable.Lsn ?? row.LastLsn;
        var claim = new ShardClaim(id, epoch);
        if (store.Shards.HandOver(claim, successor, lastLsn))
        {
            views.History.Note(id, new ShardPosition(epoch + 1, lastLsn));
            host.NoteGivenUp(claim);
            host.ClearProblem(id);
            if (shard is not null)
            {
                host.Discard(shard);
            }
        }
    }

    /// <summary>Returns null if the shard is gone, or must be left alone for now.</summary>
    /// <exception cref="StoreException">The row has lost log records that this silo has seen.</exception>
    private ShardRow? ReadIfSafe(ShardId id)
    {
        ShardPosition known = views.History.Recall(id);
        ShardRow? row = store.Shards.Read(id);
        if (row is not null && ShardPosition.Of(row).IsBefore(known))
        {
            // This may be the first sign of it.
            views.Refresh(announce: false);
        }

        return row is not null && known.LossIn(row) is { } loss ? throw new StoreException(loss) : views.IsWary ? null : row;
    }

    private long NextEpoch(ShardRow row) =>
        Math.Max(row.Epoch, views.History.Recall(row.Id).Epoch) + 1 + machine.Random.Next(LongestEpochStep);

    /// <summary>Loads the shard while its owner still serves it, and only then asks for it.</summary>
    private ShardRow? TakeFrom(LeaseRow owner, ShardId id, Replica replica, Lease lease)
    {
        try
        {
            long startedAt;
            int rounds = 0;
            do
            {
                startedAt = machine.GetTimestamp();
                replica.CatchUp();
            }
            while (machine.GetElapsedTime(startedAt) > CloseEnough && ++rounds < MostCatchUps);
        }
        catch (DamageException damage)
        {
            // The owner has the only good copy, and stores it again once it has seen the damage for itself.
            peers.AskToVerify(owner, id, store.HashSeed);
            throw new StoreException(damage.Message);
        }

        ClusterView view = views.Refresh();
        if (view.Plan.GetValueOrDefault(id) != lease.Id || view.Shard(id) is not { } row)
        {
            return null;
        }

        if (row.Owner == owner.Id)
        {
            peers.AskForShard(owner, id, row.Epoch, lease.Id);
        }

        return ReadIfSafe(id);
    }
}
