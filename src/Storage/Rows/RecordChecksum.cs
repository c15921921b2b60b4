using System.Buffers.Binary;
using System.IO.Hashing;

namespace DistCuckoo.Storage;

/// <summary>XXH3 of a record, seeded with its place, so that an intact record in the wrong place fails too.</summary>
internal static class RecordChecksum
{
    public static long OfLog(ShardId shard, long lsn, ReadOnlySpan<byte> data) => Of(data, [shard.Number, lsn]);

    public static long OfChunk(ShardId shard, SnapshotInfo snapshot, long chunk, ReadOnlySpan<byte> data) =>
        Of(data, [shard.Number, snapshot.Id, snapshot.Lsn, chunk]);

    private static long Of(ReadOnlySpan<byte> data, ReadOnlySpan<long> place)
    {
        Span<byte> bytes = stackalloc byte[place.Length * sizeof(long)];
        for (int i = 0; i < place.Length; i++)
        {
            BinaryPrimitives.WriteInt64LittleEndian(bytes[(i * sizeof(long))..], place[i]);
        }

        return (long)XxHash3.HashToUInt64(data, (long)XxHash3.HashToUInt64(bytes));
    }
}
