namespace DistCuckoo.Grains.Serving;

/// <summary>The memory that a silo's shards hold, against its limit.</summary>
internal sealed class MemoryBudget(long limit)
{
    private long _used;

    public long Limit => limit;

    public long Used => Volatile.Read(ref _used);

    public long Room => limit - Used;

    public void Add(long bytes) => Interlocked.Add(ref _used, bytes);
}
