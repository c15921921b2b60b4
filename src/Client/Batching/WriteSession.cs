namespace DistCuckoo.Batching;

/// <summary>
/// Names one client's frames for one shard. An id or a known record that served several shards could apply a write twice.
/// </summary>
internal sealed class WriteSession(Guid name)
{
    private long _sequence;
    private long _knownLsn;

    /// <summary>The shard held its last answer back, so the next frame should take no call that others wait for.</summary>
    public bool IsBraked { get; private set; }

    /// <param name="durableLsn">A record of the shard's log that is durable, from its place in the map.</param>
    public WriteId Next(long durableLsn) => StartingAt(Math.Max(_knownLsn, durableLsn));

    /// <summary>For a frame that starts again, from a record that the shard or one of its halves has named.</summary>
    public WriteId StartingAt(long knownLsn) => new(name, Interlocked.Increment(ref _sequence), knownLsn);

    /// <summary>Takes a reply of the session's own shard. Those of its halves count in other logs.</summary>
    public void Served(ShardReply reply) => (_knownLsn, IsBraked) = (reply.Number, reply.Problem is not null);
}
