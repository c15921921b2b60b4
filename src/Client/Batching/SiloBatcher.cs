using DistCuckoo.Requests;

namespace DistCuckoo.Batching;

/// <summary>
/// All that a client has queued or under way for one silo. Its memory is bounded whatever the number of shards, and a
/// shard that is stuck can take only a part of it.
/// </summary>
internal sealed class SiloBatcher
{
    /// <summary>How many calls of one kind may be under way.</summary>
    public const int MostCalls = 4;

    /// <summary>For reads, and again for writes.</summary>
    public const long BytesPerSilo = 32 * 1024 * 1024;

    private const long BytesPerShard = 8 * 1024 * 1024;
    private const long IdleBufferBytes = 2 * 1024 * 1024;

    private readonly FrameBuffers _writeBuffers = new(IdleBufferBytes);

    public SiloBatcher(ClusterConnection cluster, string? address, long hashSeed)
    {
        (Cluster, Address, HashSeed) = (cluster, address, hashSeed);
        Reads = new SiloReads(this, NewQueue(new FrameBuffers(IdleBufferBytes), ReadRoom, ofSilo: true), patient: false);
        WaitingReads = new SiloReads(this, NewQueue(new FrameBuffers(IdleBufferBytes), ReadRoom, ofSilo: true), patient: true);
        LargeReads = new LargeReads(cluster, hashSeed, ReadRoom);
        Writes = new SiloWrites(cluster, address);
    }

    public ClusterConnection Cluster { get; }

    /// <summary>Null for the batcher of the shards that have no owner.</summary>
    public string? Address { get; }

    public long HashSeed { get; }

    public Room ReadRoom { get; } = new(BytesPerSilo);

    public Room WriteRoom { get; } = new(BytesPerSilo);

    public SiloReads Reads { get; }

    public SiloReads WaitingReads { get; }

    public LargeReads LargeReads { get; }

    public SiloWrites Writes { get; }

    public long QueuedBytes => ReadRoom.Used + WriteRoom.Used;

    public IIntake IntakeOf(bool isWrite) => isWrite ? Writes : Reads;

    /// <summary>Whether so little is queued that none of its shards can be full.</summary>
    public bool IsRoomy(bool isWrite) => (isWrite ? WriteRoom : ReadRoom).Used < BytesPerShard;

    public FrameQueue NewWriteQueue() => NewQueue(_writeBuffers, new Room(BytesPerShard, WriteRoom));

    public FrameQueue NewAwayQueue() => NewQueue(new FrameBuffers(limit: 0), new Room(BytesPerShard, ReadRoom));

    private FrameQueue NewQueue(FrameBuffers buffers, Room room, bool ofSilo = false) =>
        new(buffers, room, HashSeed, slack: Math.Max(1, (long)Cluster.OperationTimeout.TotalMilliseconds / 16))
        {
            ChargesWholeFrames = ofSilo,
        };
}
