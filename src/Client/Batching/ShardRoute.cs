namespace DistCuckoo.Batching;

/// <summary>
/// What a client keeps for one shard on one silo. When the shard moves it gets a new route, with a new session, and what is
/// left in this one follows it alone.
/// </summary>
internal sealed class ShardRoute(ShardId id, SiloBatcher silo)
{
    private AwayReads? _awayReads;
    private FrameQueue? _writes;
    private WriteSession? _session;

    public ShardId Id => id;

    public SiloBatcher Silo => silo;

    /// <summary>The latest map has it elsewhere, or split.</summary>
    public bool HasMoved { get; set; }

    /// <summary>A record of its log that is durable, according to the latest map.</summary>
    public long DurableLsn { get; set; }

    /// <summary>Its writes that wait. This and the next two are used under the lock of <see cref="SiloWrites"/>.</summary>
    public FrameQueue Writes => _writes ??= silo.NewWriteQueue();

    public WriteSession Session => _session ??= new WriteSession(silo.Cluster.Machine.NewGuid());

    /// <summary>It is in line for a call, or has a part under way.</summary>
    public bool IsWriting { get; set; }

    public AwayReads AwayReads =>
        _awayReads ?? LazyInitializer.EnsureInitialized(ref _awayReads, () => new AwayReads(this, silo.NewAwayQueue()));

    /// <summary>The room that a caller must wait for, or null.</summary>
    public Room? FullRoom(bool isWrite) => isWrite
        ? (_writes?.Room ?? silo.WriteRoom).Full
        : (_awayReads?.Room ?? silo.ReadRoom).Full;
}
