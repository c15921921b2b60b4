using DistCuckoo.Grains.Data;

namespace DistCuckoo.Grains.Durability;

/// <summary>
/// A private copy of a shard, or of half of one, read from the store and checked on the way. It can follow a log that the
/// owner still adds to, so a move or a split does its long work before the shard pauses.
/// </summary>
/// <param name="store">Where to read.</param>
/// <param name="home">What the copy is built by, and counted against.</param>
/// <param name="source">The shard whose stored data is read.</param>
/// <param name="target">The keys to keep: the source's, or those of one of its halves.</param>
/// <param name="stopping">Ends a long load early.</param>
internal sealed class Replica(Store store, DataHome home, ShardId source, ShardId target, CancellationToken stopping)
    : IDisposable
{
    private ShardData? _data;

    /// <summary>The stored snapshot at the time of the last read or, for a half, the one that was staged for it.</summary>
    public SnapshotInfo Snapshot { get; set; }

    public ShardData Data => _data ?? throw new InvalidOperationException("The replica is not loaded.");

    /// <summary>The last log record applied.</summary>
    public long Lsn { get; private set; }

    public StoredSize Stored { get; set; }

    /// <summary>Reads on to the end of the stored log, or to <paramref name="upToLsn"/>, and returns the shard's row.</summary>
    /// <exception cref="DamageException">The stored data is damaged.</exception>
    /// <exception cref="FencedException">The shard has been split.</exception>
    public ShardRow CatchUp(long upToLsn = long.MaxValue)
    {
        while (true)
        {
            ShardRow row = ReadRow();
            try
            {
                Read(row, Math.Min(upToLsn, row.LastLsn));
                return row;
            }
            catch (DamageException)
            {
                // Not damage, if the owner has meanwhile replaced what was being read by a newer snapshot.
                if (ReadRow().Snapshot.Id == Snapshot.Id)
                {
                    throw;
                }

                Dispose();
            }
        }
    }

    public void Apply(long lsn, ReadOnlySpan<byte> record)
    {
        stopping.ThrowIfCancellationRequested();
        Data.Replay(record);
        (Lsn, Stored) = (lsn, Stored.PlusRecord(record.Length));
    }

    public ShardRow RowFor(long owner, long epoch) =>
        new(target, owner, epoch, Lsn, Data.Table.Count, Data.CompactBytes, Snapshot);

    /// <summary>Passes the data on to the shard that will serve it.</summary>
    public ShardData TakeData()
    {
        ShardData data = Data;
        _data = null;
        return data;
    }

    public void Dispose()
    {
        _data?.Dispose();
        _data = null;
    }

    private ShardRow ReadRow() => store.Shards.Read(source) ?? throw new FencedException(source);

    private void Read(ShardRow row, long lastLsn)
    {
        if (_data is null)
        {
            _data = new ShardData(target, store.HashSeed, target == source ? row.KeyCount : HalfOf(row.KeyCount), home);
            (Snapshot, Lsn, Stored) = (row.Snapshot, row.Snapshot.Lsn, default);
            store.Records.ReadSnapshot(source, row.Snapshot, (_, chunk) =>
            {
                stopping.ThrowIfCancellationRequested();
                Data.Replay(chunk);
                Stored = Stored.PlusChunk(chunk.Length);
            });
        }

        store.Records.ReadLog(source, Lsn, lastLsn, Apply);
        Snapshot = row.Snapshot;
        store.Records.CheckEnd(source);
        if (Lsn > row.LastLsn || (Lsn == row.LastLsn && target == source && Data.Table.Count != row.KeyCount))
        {
            throw new DamageException(
                source,
                $"its row in distcuckoo_shards gives {row.KeyCount} keys at log record {row.LastLsn}, "
                + $"but its data gives {Data.Table.Count} at {Lsn}");
        }
    }

    /// <summary>With room for four standard deviations, so that the larger half does not have to grow.</summary>
    private static long HalfOf(long count) => (count / 2) + (long)(2 * Math.Sqrt(Math.Max(0, count)));
}
