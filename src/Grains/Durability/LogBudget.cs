namespace DistCuckoo.Grains.Durability;

/// <summary>
/// How long a shard's stored log may grow. First a snapshot is due; if that falls behind, or a split keeps it off, writes are
/// answered ever later; and only then are they refused, which stops small writes along with the large ones.
/// </summary>
/// <param name="Stored">The shard in the store.</param>
/// <param name="LiveBytes">About what a new snapshot would take.</param>
/// <param name="Keys">How many keys it has.</param>
internal readonly record struct LogBudget(StoredSize Stored, long LiveBytes, long Keys)
{
    /// <summary>A log this short holds no write back, whatever the shard's size.</summary>
    public const long FreeBytes = BacklogFloor / 2;

    private const long SnapshotFloor = 2 << 20;
    private const long BacklogFloor = 32 << 20;
    private const double SmallEntryBytes = 256;

    /// <summary>The brake makes its room last for about this long, which covers a split or a snapshot.</summary>
    private const double BrakingMilliseconds = 10_000;

    /// <summary>Reaches 1 when a snapshot is due.</summary>
    public double SnapshotNeed => Stored.Total / (((1 + LogPerSnapshot) * LiveBytes) + SnapshotFloor);

    public bool IsSpent => Stored.Log > Limit;

    /// <summary>Zero until the brake sets in, and without bound towards the limit.</summary>
    public double MillisecondsPerByte
    {
        get
        {
            double braking = Size + BacklogFloor - FreeBytes;
            double room = Math.Max(1, Limit - Stored.Log);
            return BrakingMilliseconds * Math.Max(0, (1 / room) - (1 / braking));
        }
    }

    /// <summary>
    /// A longer log means fewer snapshots to write, and more to replay. Replaying costs by the entry more than by the byte, so
    /// large entries may have a log of twice the live data.
    /// </summary>
    private double LogPerSnapshot => Math.Clamp(LiveBytes / (SmallEntryBytes * (Keys + 1)), 1, 2);

    private long Size => Math.Max(LiveBytes, Stored.Snapshot);

    private double Limit => ((2 + LogPerSnapshot) * Size) + BacklogFloor;
}
