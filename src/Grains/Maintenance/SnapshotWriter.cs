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

    private SnapshotWriter(Store store, ShardClaim own, ShardData data, long lsn, Machine machine)
    {
        (_store, _own, _shard) = (store, own, data.Id);
        _info = new SnapshotInfo(machine.NewId(), lsn, Chunks: 0);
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
        (SnapshotWriter writer, long replacedLog) = Walk(store, shard);

        // The chunks may hold writes that could still be lost, and parts of their frames.
        CommitTicket last = shard.Slice(_ => shard.Log.LastWrite);
        if (shard.Log.WaitUntilDurable(last) is { } problem)
        {
            throw new StoreException(problem);
        }

        shard.Slice(_ => shard.Snapshot = null);
        store.Records.CommitSnapshot(shard.Own, writer._info, last.Lsn);
        writer.Finish(shard, replacedLog);
    }

    /// <summary>
    /// The same for a shard whose log is held back: it relies on nothing that is stored, and all that memory holds becomes
    /// durable at once. The old data stays as it is until then.
    /// </summary>
    public static void Restore(Store store, Shard shard)
    {
        store.Records.DropOtherSnapshots(shard.Own, kept: default);
        (SnapshotWriter writer, long replacedLog) = Walk(store, shard);
        LogAppend last = shard.Slice(_ => shard.Log.SealForRestoring());
        store.Records.Reinstate(shard.Own, writer._info, last);
        shard.Log.Committed(last, restored: true);
        writer.Finish(shard, replacedLog);
    }

    /// <summary>Stores one half of a shard that is being split.</summary>
    public static void Stage(Store store, ShardClaim parent, Replica half, Machine machine)
    {
        var writer = new SnapshotWriter(store, parent, half.Data, half.Lsn, machine);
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
        (half.Stored, half.Snapshot) = (writer._size, writer._info);
    }

    private static (SnapshotWriter Writer, long ReplacedLog) Walk(Store store, Shard shard)
    {
        (SnapshotWriter writer, long replacedLog) = shard.Slice(data =>
            (new SnapshotWriter(store, shard.Own, data, shard.Log.SealedLsn, shard.Machine), shard.Log.Stored.Log));
        shard.Walk(KeysPerSlice, (_, entry) => writer.Add(entry), between: writer.Flush);
        return (writer, replacedLog);
    }

    private void Finish(Shard shard, long replacedLog)
    {
        shard.Slice(_ => (shard.Snapshot, shard.Log.Stored) = (_info, _size with { Log = shard.Log.Stored.Log - replacedLog }));
        _store.Records.DropOtherSnapshots(shard.Own, _info);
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
