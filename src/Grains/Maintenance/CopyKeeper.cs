using System.Runtime.ExceptionServices;
using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Grains.Durability;
using DistCuckoo.Grains.Ownership;
using DistCuckoo.Grains.Serving;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Grains.Maintenance;

/// <summary>
/// Decides what becomes of a copy in memory once it is in doubt: its commit was refused, its lease or its hand-over ended
/// badly, or its row is not what it was. The copy goes only if the store has all of it, or a later epoch has begun.
/// Otherwise its row is claimed back, and the <see cref="Snapshotter"/> stores it again.
/// </summary>
internal sealed class CopyKeeper(
    Store store, ShardHost host, LeaseKeeper leases, ClusterViews views, ILogger logger, CancellationToken stopping) : IChore
{
    private Task _splitting = Task.CompletedTask;

    public string Name => "copies";

    public TimeSpan Period => TimeSpan.FromMilliseconds(100);

    public void Run()
    {
        ClusterView view = views.Current;
        List<(Shard Shard, long DurableLsn, IDisposable Reservation)> doubted = [];
        foreach (Shard shard in host.Shards)
        {
            if (shard.Log.IsAbandoned)
            {
                host.Discard(shard);
            }
            else if (IsInDoubt(shard, view) && host.TryReserve(shard.Id) is { } reservation)
            {
                doubted.Add((shard, shard.Log.Durable.Lsn, reservation));
            }
        }

        if (doubted.Count > 0)
        {
            try
            {
                // Read after the durable records were noted, so that a row which is behind one has really lost it.
                ClusterView fresh = views.Refresh(announce: false);
                doubted.ForEach(each => Settle(each.Shard, each.DurableLsn, fresh));
            }
            finally
            {
                doubted.ForEach(each => each.Reservation.Dispose());
            }

            views.Refresh(announce: false);
            if (_splitting.Exception?.InnerException is { } failure)
            {
                _splitting = Task.CompletedTask;
                ExceptionDispatchInfo.Throw(failure);
            }
        }
    }

    private bool IsInDoubt(Shard shard, ClusterView view) =>
        shard.HasEnded || shard.Lease != leases.Current
        || (view.Shard(shard.Id) is not { } row ? view.Behind.Count > 0 || view.HasGaps
            : row.Epoch > shard.Own.Epoch || (view.Behind.ContainsKey(shard.Id) && !IsReclaimed(shard, row)));

    private static bool IsReclaimed(Shard shard, ShardRow row) =>
        shard.Log.Hold is not null && row.Epoch == shard.Own.Epoch && row.Owner == shard.Lease.Id;

    private void Settle(Shard shard, long durableLsn, ClusterView view)
    {
        ShardRow[] rows = view.Shard(shard.Id) is { } own
            ? [own]
            : [.. view.Shards.Where(row => row.Id.Covers(shard.Id) || shard.Id.Covers(row.Id))];
        if (shard.Log.IsAbandoned || rows.Any(row => Supersedes(row, shard)))
        {
            ReportIfForked(shard, rows);
            host.Discard(shard);
        }
        else if (rows is [var ancestor] && ancestor.Id != shard.Id)
        {
            shard.Log.HoldBack($"The store has gone back to before the split that made shard {shard.Id}.");

            // On a thread of its own: the other shards must be claimed back before the other silos stop being wary.
            if (_splitting.IsCompletedSuccessfully)
            {
                _splitting = shard.Machine.Run(() => SplitAgain(ancestor, shard.Machine));
            }
        }
        else if (FindLack(shard, durableLsn, rows.SingleOrDefault()) is { } lack)
        {
            shard.Log.HoldBack(lack);
            if (leases.Current is { Holds: true } lease && (rows is [var seen]
                ? store.Shards.Reclaim(shard.Own, seen.Epoch, lease.Id)
                : store.Shards.PutBack(shard.Own, lease.Id, durableLsn)))
            {
                host.Resume(shard, lease);
            }
        }
        else if (shard.HasEnded || shard.Lease != leases.Current)
        {
            // A hand-over may still land, so serving again takes a new epoch.
            host.Discard(shard);
        }
    }

    /// <summary>Whether another silo has gone on with the shard, after this one or from a store that went back.</summary>
    private static bool Supersedes(ShardRow row, Shard shard) =>
        (row.Epoch > shard.PreviousEpoch && row.Epoch != shard.Own.Epoch) || row.Id.Depth > shard.Id.Depth;

    private static string? FindLack(Shard shard, long durableLsn, ShardRow? row) =>
        shard.Log.Hold
        ?? (row is null ? $"The store has lost the row of shard {shard.Id}."
            : row.LastLsn < durableLsn
                ? $"The store has gone back: shard {shard.Id} ends at log record {row.LastLsn}, but had reached {durableLsn}."
            : row.Epoch < shard.Own.Epoch ? $"The store has gone back to an earlier owner of shard {shard.Id}."
            : shard.Log.IsRefused ? $"The store holds log records of shard {shard.Id} that its owner did not write."
            : null);

    /// <summary>A silo that never saw this one's last records may have started from a store without them.</summary>
    private void ReportIfForked(Shard shard, ShardRow[] rows)
    {
        DurableEnd end = shard.Log.Durable;
        if (end.Checksum is { } ours && (rows.Any(row => Supersedes(row, shard) && row.Epoch < shard.Own.Epoch)
            || (store.Records.ReadChecksum(shard.Id, end.Lsn) is { } stored && stored != ours)))
        {
            logger.WritesLost(shard.Id, end.Lsn);
        }
    }

    /// <summary>
    /// Makes the halves again from what the store still has of their parent, so that each is just a shard that is behind,
    /// whichever silo holds it now.
    /// </summary>
    private void SplitAgain(ShardRow parent, Machine machine)
    {
        try
        {
            var claim = new ShardClaim(parent.Id, parent.Epoch);
            store.Records.Sweep(claim);
            store.Shards.Split(claim, Stage(parent.Id.Lower), Stage(parent.Id.Upper));
            host.ClearProblem(parent.Id);

            ShardRow Stage(ShardId id)
            {
                using var half = new Replica(store, host.Home, parent.Id, id, stopping);
                half.CatchUp(parent.LastLsn);
                SnapshotWriter.Stage(store, claim, half, machine);
                return half.RowFor(parent.Owner, parent.Epoch);
            }
        }
        catch (FencedException)
        {
            // It has been done for the other half.
        }
    }
}
