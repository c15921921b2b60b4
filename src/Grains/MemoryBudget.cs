namespace DistCuckoo.Grains;

internal enum MemoryUse
{
    /// <summary>The tables and sessions of the shards that serve. This is what the operator's limit bounds.</summary>
    Data,

    /// <summary>The part of <see cref="Data"/> that no compaction can free.</summary>
    Live,

    /// <summary>Log records that the store has not confirmed.</summary>
    Uncommitted,

    /// <summary>Scans, copies of shards that are being loaded, and each shard's own objects.</summary>
    Work,
}

/// <summary>
/// All the memory that grows with a silo's use, against its limit. Work has an allowance beside the data, so that a split or
/// an export does not stop a nearly full table. What it takes beyond that is room that writes do not get.
/// </summary>
internal sealed class MemoryBudget(long limit)
{
    private const long LeastWork = 64 << 20, LeastUncommitted = 4 << 20, MostUncommitted = 256 << 20;
    private const int RefusalMilliseconds = 60_000;

    private readonly long[] _bytes = new long[(int)MemoryUse.Work + 1];
    private long _claimed;
    private long _tableFullUntil = long.MinValue;
    private volatile Refusal? _lastRefusal;

    public long Limit => limit;

    public long Used => this[MemoryUse.Data];

    public long Working => this[MemoryUse.Uncommitted] + this[MemoryUse.Work];

    /// <summary>What the frames that are being applied may yet add.</summary>
    public long Claimed => Volatile.Read(ref _claimed);

    /// <summary>Whether keys are being evicted, whose room is as good as free before compaction gives it back.</summary>
    public bool Evicts { get; set; }

    public long Room => limit - Used - Math.Max(0, Working - Math.Max(limit / 2, LeastWork))
        + (Evicts ? Math.Min(Grace, Used - this[MemoryUse.Live]) : 0);

    /// <summary>From here on, writes pay for keeping the waste in their tables low.</summary>
    public bool IsShort => Used > limit - (limit / 8);

    /// <summary>
    /// How far the data may pass the limit for what frees memory in the end: expiries given to keys that had none, and writes
    /// whose room has been evicted but not yet compacted. It is less than a failover may use, so the data fits after a restart.
    /// </summary>
    public long Grace => limit / 5;

    public bool IsWithinGrace => Used + Claimed <= limit + Grace;

    public bool HasRoomForExpiries => this[MemoryUse.Live] + Claimed <= limit + Grace;

    public long MaxSessionBytes => limit / 8;

    public long this[MemoryUse use] => Volatile.Read(ref _bytes[(int)use]);

    public void Add(MemoryUse use, long bytes) => Interlocked.Add(ref _bytes[(int)use], bytes);

    public void NoteRefusal(long bytes, long now) => _lastRefusal = new Refusal(bytes, now);

    public void NoteFullTable(long now) => Volatile.Write(ref _tableFullUntil, now + RefusalMilliseconds);

    /// <summary>Whether a table has lately refused a write that the limit allowed.</summary>
    public bool HasFullTable(long now) => now < Volatile.Read(ref _tableFullUntil);

    /// <summary>Whether nothing more fits, or a write that was refused lately would be refused again.</summary>
    public bool IsRefusing(long now) =>
        Room <= 0 || (_lastRefusal is { } last && last.Bytes > Room && now - last.At < RefusalMilliseconds);

    /// <summary>Sets memory aside while a frame of writes runs, so that two shards never spend the same room.</summary>
    public Claim ClaimFor(long bytes) => new(this, bytes, Interlocked.Add(ref _claimed, bytes) - bytes);

    private sealed record Refusal(long Bytes, long At);

    /// <param name="budget">Where it was made.</param>
    /// <param name="bytes">Its size.</param>
    /// <param name="earlier">The claims that came before it.</param>
    internal readonly struct Claim(MemoryBudget budget, long bytes, long earlier) : IDisposable
    {
        public long Bytes => bytes;

        public long Room => budget.Room - earlier;

        /// <summary>Why the frame has to wait for the store, or null. A frame of any size is taken in the end.</summary>
        public string? Backlog =>
            budget[MemoryUse.Uncommitted] + earlier > Math.Clamp(budget.Limit / 8, LeastUncommitted, MostUncommitted)
                ? "The silo gets writes faster than the store takes them."
                : null;

        public void Dispose()
        {
            if (bytes != 0)
            {
                Interlocked.Add(ref budget._claimed, -bytes);
            }
        }
    }
}
