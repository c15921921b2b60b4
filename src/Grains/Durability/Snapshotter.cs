using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Grains.Hosting;
using DistCuckoo.Grains.Ownership;
using DistCuckoo.Grains.Serving;

namespace DistCuckoo.Grains.Durability;

/// <summary>
/// Keeps the store's size bounded: snapshots one shard at a time, and sweeps what each shard's last owner left.
/// </summary>
internal sealed class Snapshotter(Store store, ShardHost host, SiloMetrics metrics) : IChore
{
    private readonly HashSet<ShardClaim> _swept = [];
    private bool _failed;

    public string Name => "snapshots";

    /// <summary>On a full disk each attempt writes up to a whole snapshot before it fails, which would swamp the store.</summary>
    public TimeSpan Period => TimeSpan.FromMilliseconds(_failed ? 3000 : 100);

    public void Run()
    {
        _failed = true;
        _swept.IntersectWith(host.Shards.Select(shard => shard.Own));
        host.ForEach(shard =>
        {
            if (!shard.Lease.Holds || !shard.StoredDataGate.TryEnter())
            {
                return;
            }

            try
            {
                Tend(shard);
            }
            finally
            {
                shard.StoredDataGate.Exit();
            }
        });
        _failed = false;
    }

    private void Tend(Shard shard)
    {
        if (shard.Slice(_ => shard.Log.WantsSnapshot))
        {
            _swept.Remove(shard.Own);
            SnapshotWriter.Replace(store, shard);
            metrics.Maintained("snapshot");
        }
        else if (!_swept.Contains(shard.Own))
        {
            store.Records.Sweep(shard.Own);
        }

        _swept.Add(shard.Own);
    }
}
