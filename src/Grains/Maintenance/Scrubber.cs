using DistCuckoo.Grains.Durability;
using DistCuckoo.Grains.Ownership;
using DistCuckoo.Grains.Serving;

namespace DistCuckoo.Grains.Maintenance;

/// <summary>
/// Reads each shard's stored data in turn, slowly, so that damage is found while memory can still mend it. It checks the
/// row and every checksum, and needs no second copy in memory.
/// </summary>
internal sealed class Scrubber(Store store, ShardHost host, Machine machine, CancellationToken stopping) : IChore
{
    private const double BytesPerSecond = 2 * 1024 * 1024;

    private static readonly TimeSpan ShortestRound = TimeSpan.FromMinutes(10);
    private static readonly TimeSpan Nap = TimeSpan.FromMilliseconds(100);

    /// <summary>Loading a shard counts as its first check.</summary>
    private Dictionary<ShardClaim, long> _checkedAt = [];

    public string Name => "checking";

    public TimeSpan Period => TimeSpan.FromSeconds(10);

    /// <summary>Checks the row against what the owner knows that it wrote, and returns it.</summary>
    /// <exception cref="DamageException">They differ. Without the stored-data gate, a snapshot may be why.</exception>
    public static ShardRow CheckRow(Store store, Shard shard)
    {
        (DurableEnd end, SnapshotInfo? snapshot) = shard.Slice(_ => (shard.Log.Durable, shard.Snapshot));
        ShardRow row = store.Shards.Read(shard.Id) is { } found && found.Epoch == shard.Own.Epoch
            ? found
            : throw new FencedException(shard.Id);
        string? wrong = row.LastLsn < end.Lsn || row.LastLsn > shard.Slice(_ => shard.Log.SealedLsn) ? "last log record"
            : row.LastLsn == end.Lsn && row.KeyCount != end.KeyCount ? "number of keys"
            : snapshot is not null && row.Snapshot != snapshot ? "snapshot"
            : null;
        return wrong is null ? row : throw new DamageException(shard.Id, $"its row in distcuckoo_shards gives the wrong {wrong}");
    }

    /// <summary>Checks all that the row names, and calls <paramref name="rest"/> with each step's bytes.</summary>
    public static void ReadBack(Store store, ShardRow row, Action<long>? rest = null)
    {
        long bytes = 0;
        store.Records.ReadSnapshot(row.Id, row.Snapshot, Count, Rest);
        store.Records.ReadLog(row.Id, row.Snapshot.Lsn, row.LastLsn, Count, Rest);

        void Count(long number, ReadOnlySpan<byte> data) => bytes += data.Length;

        void Rest() => rest?.Invoke(Interlocked.Exchange(ref bytes, 0));
    }

    public void Run()
    {
        long now = machine.Milliseconds;
        _checkedAt = host.Shards.ToDictionary(shard => shard.Own, shard => _checkedAt.GetValueOrDefault(shard.Own, now));
        host.ForEach(shard =>
        {
            if (now - _checkedAt.GetValueOrDefault(shard.Own, now) >= ShortestRound.TotalMilliseconds && shard.Lease.Holds)
            {
                CheckSlowly(shard);
                _checkedAt[shard.Own] = machine.Milliseconds;
            }
        });
    }

    /// <summary>Checks at full speed, and has the shard stored again if anything is wrong.</summary>
    public void Prove(Shard shard, Action<long>? rest = null)
    {
        using (machine.Hold(shard.StoredDataGate))
        {
            try
            {
                Check(shard, rest);
            }
            catch (DamageException damage)
            {
                shard.Slice(_ => shard.Log.HoldBack(damage.Message));
            }
        }
    }

    private void CheckSlowly(Shard shard)
    {
        try
        {
            Check(shard, Pace);
        }
        catch (DamageException)
        {
            // Snapshots were not kept waiting, and one may have replaced what was being read.
            Prove(shard);
        }
    }

    private void Check(Shard shard, Action<long>? rest)
    {
        ReadBack(store, CheckRow(store, shard), rest);
        store.Records.CheckEnd(shard.Id);
    }

    private void Pace(long bytes)
    {
        for (var left = TimeSpan.FromSeconds(bytes / BytesPerSecond); left > TimeSpan.Zero; left -= Nap)
        {
            stopping.ThrowIfCancellationRequested();
            machine.Sleep(left < Nap ? left : Nap);
        }
    }
}
