using DistCuckoo.Grains.Data;
using DistCuckoo.Grains.Durability;
using DistCuckoo.Grains.Ownership;
using DistCuckoo.Grains.Serving;

namespace DistCuckoo.Grains.Maintenance;

/// <summary>
/// Makes two shards of one. While the parent serves, both halves are loaded from its stored data, given snapshots, and fed
/// its log. It pauses only for the last few records and for the one transaction that swaps the rows. Until that commits,
/// all that was written for the halves is litter, which the parent's next sweep removes.
/// </summary>
internal sealed class ShardSplit(Store store, ShardHost host, Shard parent, CancellationToken stopping)
{
    private const int MostCatchUps = 16;
    private const int StagedBytes = 1024 * 1024;
    private static readonly TimeSpan CloseEnough = TimeSpan.FromMilliseconds(50);

    private readonly ByteWriter _part = new();

    /// <summary>Returns the size of both halves together. Hold the parent's stored-data gate.</summary>
    public TableSize Run()
    {
        using IDisposable reservation = host.TryReserve(parent.Id, parent.Id.Lower, parent.Id.Upper)
            ?? throw new FencedException(parent.Id);
        using var lower = new Replica(store, host.Home, parent.Id, parent.Id.Lower, stopping);
        using var upper = new Replica(store, host.Home, parent.Id, parent.Id.Upper, stopping);
        store.Records.Sweep(parent.Own);
        Scrubber.CheckRow(store, parent);
        ShardRow stored = lower.CatchUp();
        upper.CatchUp(lower.Lsn);
        CheckSum(lower, upper, stored.LastLsn, stored.KeyCount);
        Stage(lower);
        Stage(upper);
        for (int round = 0; round < MostCatchUps && Follow(lower, upper) > CloseEnough; round++)
        {
            stopping.ThrowIfCancellationRequested();
        }

        // From here on a failure leaves the parent closed but whole, and the copy keeper looks at what the store has.
        if (!parent.Close())
        {
            throw new FencedException(parent.Id);
        }

        Follow(lower, upper);
        CheckSum(lower, upper, parent.Log.Durable.Lsn, parent.Log.Durable.KeyCount);
        store.Shards.Split(parent.Own, RowOf(lower), RowOf(upper));
        TableSize[] sizes = [ShardWork.SizeOf(lower.Data), ShardWork.SizeOf(upper.Data)];
        host.Open(lower, parent.Own.Epoch, parent.Lease, parent.PreviousEpoch);
        host.Open(upper, parent.Own.Epoch, parent.Lease, parent.PreviousEpoch);
        host.NoteGivenUp(parent.Own);
        host.Discard(parent);
        return new TableSize
        {
            Count = sizes.Sum(s => s.Count),
            Slots = sizes.Sum(s => s.Slots),
            Bytes = sizes.Sum(s => s.Bytes),
        };
    }

    private void CheckSum(Replica lower, Replica upper, long lsn, long keys)
    {
        long sum = (long)lower.Data.Table.Count + upper.Data.Table.Count;
        if ((lower.Lsn, upper.Lsn, sum) != (lsn, lsn, keys))
        {
            throw new DamageException(
                parent.Id, $"it has {keys} keys at log record {lsn}, but its stored data gives {sum} at {lower.Lsn}");
        }
    }

    /// <summary>Stores a half's snapshot, and reads it back.</summary>
    private void Stage(Replica half)
    {
        SnapshotWriter.Stage(store, parent.Own, half, parent.Machine);
        try
        {
            Scrubber.ReadBack(store, RowOf(half));
        }
        catch (DamageException damage)
        {
            throw new StoreException($"A half of shard {parent.Id} did not read back. {damage.Message}");
        }
    }

    /// <summary>Deals the parent's new records to the halves, under the same numbers, and returns how long that took.</summary>
    private TimeSpan Follow(Replica lower, Replica upper)
    {
        long startedAt = parent.Machine.GetTimestamp();
        long lastLsn = (store.Shards.Read(parent.Id) ?? throw new FencedException(parent.Id)).LastLsn;
        List<(ShardId, long, byte[])> staged = [];
        int bytes = 0;
        store.Records.ReadLog(parent.Id, lower.Lsn, lastLsn, (lsn, record) =>
        {
            lower.Apply(lsn, record);
            upper.Apply(lsn, record);
            staged.AddRange((lower.Data.Id, lsn, PartOf(record, lower)), (upper.Data.Id, lsn, PartOf(record, upper)));
            if ((bytes += record.Length) >= StagedBytes || lsn == lastLsn)
            {
                store.Records.StageLog(parent.Own, staged);
                staged.Clear();
                bytes = 0;
            }
        });
        return parent.Machine.GetElapsedTime(startedAt);
    }

    /// <summary>A record without the other half's keys, which would double what the halves start out with.</summary>
    private byte[] PartOf(ReadOnlySpan<byte> record, Replica half)
    {
        _part.Clear();
        for (var reader = new ByteReader(record); !reader.AtEnd;)
        {
            Change change = Change.Read(ref reader);
            if (!change.ConcernsAKey || half.Data.Id.Holds(RoutingHash.Of(change.Key, store.HashSeed)))
            {
                change.WriteTo(_part);
            }
        }

        return (_part.Length > 0 ? _part.Span : ShardLog.NoChange.Span).ToArray();
    }

    private ShardRow RowOf(Replica half) => half.RowFor(parent.Lease.Id, parent.Own.Epoch);
}
