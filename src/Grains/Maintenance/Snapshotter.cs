using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Grains.Ownership;
using DistCuckoo.Grains.Serving;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Grains.Maintenance;

/// <summary>
/// Keeps the store's size bounded: snapshots one shard at a time, and sweeps what each shard's last owner left. A
/// shard whose stored copy is damaged or behind goes first, and is stored again from memory.
/// </summary>
internal sealed class Snapshotter(Store store, ShardHost host, SiloMetrics metrics, ILogger logger) : IChore
{
    /// <summary>Shards this near to a snapshot join one that is due, because logs are cheapest to trim together.</summary>
    private const double NearlyDue = 0.9;

    private readonly HashSet<ShardClaim> _swept = [];
    private readonly HashSet<ShardClaim> _untrimmed = [];
    private bool _failed;

    public string Name => "snapshots";

    /// <summary>On a full disk each attempt writes up to a whole snapshot before it fails, which would swamp the store.</summary>
    public TimeSpan Period => TimeSpan.FromMilliseconds(_failed ? 3000 : 100);

    public void Run()
    {
        _failed = true;
        _swept.IntersectWith(host.Shards.Select(shard => shard.Own));
        try
        {
            ForEachFree(RestoreIfHeld);
            double greatestNeed = 0;
            ForEachFree(shard => greatestNeed = Math.Max(greatestNeed, NeedOf(shard)));
            ForEachFree(shard => Tend(shard, anyIsDue: greatestNeed > 1));
        }
        finally
        {
            // Also after a failure: on a full disk, this is what makes room for the next snapshot.
            store.Records.TrimLogs(_untrimmed);
            _untrimmed.Clear();
        }

        _failed = false;
    }

    private static double NeedOf(Shard shard) => shard.Slice(_ => shard.Log.SnapshotNeed);

    private void ForEachFree(Action<Shard> work) => host.ForEach(shard =>
    {
        if (!shard.Lease.Holds || !shard.StoredDataGate.TryEnter())
        {
            return;
        }

        try
        {
            work(shard);
        }
        finally
        {
            shard.StoredDataGate.Exit();
        }
    });

    private void RestoreIfHeld(Shard shard)
    {
        if (shard.Log.Hold is { } reason && shard.Slice(_ => shard.Log.AwaitsRestoring))
        {
            SnapshotWriter.Restore(store, shard);
            _swept.Remove(shard.Own);
            logger.Restored(shard.Id, reason);
            metrics.Maintained("restore");
        }
    }

    private void Tend(Shard shard, bool anyIsDue)
    {
        if (shard.Log.Hold is not null)
        {
            return;
        }

        if (anyIsDue && NeedOf(shard) > NearlyDue)
        {
            _swept.Remove(shard.Own);
            SnapshotWriter.Replace(store, shard);
            _untrimmed.Add(shard.Own);
            metrics.Maintained("snapshot");
        }
        else if (!_swept.Contains(shard.Own))
        {
            store.Records.Sweep(shard.Own);
        }

        _swept.Add(shard.Own);
    }
}
