namespace DistCuckoo.Grains.Serving;

/// <summary>The memory that a silo's shards hold, against its limit.</summary>
internal sealed class MemoryBudget(long limit)
{
    private const int RefusalMilliseconds = 60_000;

    private long _used;
    private volatile Refusal? _lastRefusal;

    public long Limit => limit;

    public long Used => Volatile.Read(ref _used);

    public long Room => limit - Used;

    public void Add(long bytes) => Interlocked.Add(ref _used, bytes);

    public void NoteRefusal(long bytes, long now) => _lastRefusal = new Refusal(bytes, now);

    /// <summary>Whether nothing more fits, or a write that was refused lately would be refused again.</summary>
    public bool IsRefusing(long now) =>
        Room <= 0 || (_lastRefusal is { } last && last.Bytes > Room && now - last.At < RefusalMilliseconds);

    private sealed record Refusal(long Bytes, long At);
}
