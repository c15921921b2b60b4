using DistCuckoo.Grains.Data;
using DistCuckoo.Grains.Durability;
using DistCuckoo.Grains.Serving;
using DistCuckoo.Table;

namespace DistCuckoo.Grains.Maintenance;

/// <summary>Writes one snapshot, chunk by chunk. It counts for nothing until a shard's row names it.</summary>
internal sealed class SnapshotWriter
{
    private const int KeysPerSlice = 8192;

    private readonly Store _store;
    private readonly ShardClaim _own;
    private readonly ShardId _shard;
    private readonly ByteWriter _chunk = new();
    private SnapshotInfo _info;
    private StoredSize _size;

    private SnapshotWriter(Store store, Shard owned, ShardData data, long lsn)
    {
        (_store, _own, _shard) = (store, owned.Own, data.Id);
        _info = new SnapshotInfo(owned.Machine.NewId(), lsn, Chunks: 0);
        data.Sessions.WriteTo(_chunk);
    }

    /// <summary>
    /// Replaces a serving shard's log by a snapshot. The snapshot is no single moment's: each key has some value that it had
    /// during the walk, and replaying the log from the walk's start puts that right. Hold the shard's stored-data gate, and
    /// trim the log afterwards.
    /// </summary>
    public static void Replace(Store store, Shard shard)
    {
        store.Records.Sweep(shard.Own);
        (SnapshotWriter writer, long replacedLog) = shard.Slice(data =>
            (new SnapshotWriter(store, shard, data, shard.Log.SealedLsn), shard.Log.Stored.Log));
        shard.Walk(KeysPerSlice, (_, entry) => writer.Add(entry), between: writer.Flush);

        // The chunks may hold writes that could still be lost, and parts of their frames.
        if (shard.Log.WaitUntilDurable(shard.Slice(_ => shard.Log.LastWrite)) is { } problem)
        {
            throw new StoreException(problem);
        }

        store.Records.CommitSnapshot(shard.Own, writer._info);
        shard.Slice(_ => shard.Log.Stored = writer._size with { Log = shard.Log.Stored.Log - replacedLog });
        shard.StoredDataIsDamaged = false;
        store.Records.DropOtherSnapshots(shard.Own, writer._info);
    }

    /// <summary>Stores one half of a shard that is being split.</summary>
    public static SnapshotInfo Stage(Store store, Shard parent, Replica half)
    {
        var writer = new SnapshotWriter(store, parent, half.Data, half.Lsn);
        using TableCursor cursor = half.Data.Table.OpenCursor();
        while (cursor.TryNext(out Entry entry))
        {
            writer.Add(entry);
            if (writer._chunk.Length >= Limits.FrameBytes)
            {
                writer.Flush();
            }
        }

        writer.Flush();
        half.Stored = writer._size;
        return writer._info;
    }

    private void Add(Entry entry) => Change.Put(entry.Key, entry.Value, entry.Stamp).WriteTo(_chunk);

    private void Flush()
    {
        if (_chunk.Length > 0)
        {
            _info = _info with { Chunks = _info.Chunks + 1 };
            _store.Records.AddChunk(_own, _shard, _info, _info.Chunks, _chunk.Memory);
            _size = _size.PlusChunk(_chunk.Length);
            _chunk.Clear();
        }
    }
}
