using DistCuckoo.Grains.Durability;
using DistCuckoo.Table;

namespace DistCuckoo.Grains.Serving;

// The reads that do not come as a frame of this shard's own.
internal sealed partial class Shard
{
    /// <summary>Valid from <see cref="BeginReads"/> to <see cref="EndReads"/>: a rebuild frees its memory.</summary>
    public HashedTable Table => _data.Table;

    /// <summary>
    /// Loads the managed objects that a read goes through, without the lock, and returns a number that means nothing. Among
    /// thousands of shards they are not in the cache, and a lock keeps the processor from overlapping those waits.
    /// </summary>
    public long Touch() => (_gate.IsHeldByCurrentThread ? 1 : 0) + Log.LastWrite.Lsn + _data.Table.Touch();

    /// <summary>
    /// Takes the lock for a <see cref="FlatRead"/>, which checks the lease itself. One that holds another shard's lock
    /// must not wait.
    /// </summary>
    public bool BeginReads(bool wait) => _gate.TryEnter(wait ? Timeout.Infinite : 0);

    public void EndReads() => _gate.Exit();

    /// <summary>Answers one read, and tells when the answer may be given.</summary>
    public OperationResult Read(uint tag, uint hint, scoped in Operation operation, long now, out Task<string?> durable)
    {
        OperationResult result = new Executor(_data, Log, now, room: 0).Answer(tag, hint, operation);
        durable = Log.WhenDurable(Log.LastWriteOf(tag));
        return result;
    }

    /// <summary>
    /// Returns bytes of a <see cref="LargeValue"/>, and its length. They need not be durable or current, because the client
    /// uses them only if they match the fingerprint of a read that was.
    /// </summary>
    public ShardReply ReadPiece(byte[] key, int offset)
    {
        uint tag = RoutingHash.Tag(RoutingHash.Of(key, HashSeed));
        lock (_gate)
        {
            return Refusal() ?? (_data.Table.TryGetValue(tag, key, out ReadOnlySpan<byte> value) && (uint)offset < value.Length
                ? ShardReply.Served(
                    value.Slice(offset, Math.Min(LargeValue.PieceBytes, value.Length - offset)).ToArray(), value.Length)
                : ShardReply.Served(null));
        }
    }
}
