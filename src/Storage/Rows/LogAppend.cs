namespace DistCuckoo.Storage;

/// <summary>A shard's next log record, and the shard's size after it.</summary>
internal sealed record LogAppend(ShardId Shard, long Epoch, long Lsn, ReadOnlyMemory<byte> Data, long KeyCount, long Bytes)
{
    private long? _checksum;

    public long Checksum => _checksum ??= RecordChecksum.OfLog(Shard, Lsn, Data.Span);
}
