namespace DistCuckoo.Grains.Durability;

/// <summary>What a shard takes in the store, which decides when a snapshot pays.</summary>
internal readonly record struct StoredSize(long Snapshot, long Log)
{
    /// <summary>About what a row and its index entry take beside the data.</summary>
    private const int RowOverhead = 64;

    public long Total => Snapshot + Log;

    public StoredSize PlusRecord(int bytes) => this with { Log = Log + bytes + RowOverhead };

    public StoredSize PlusChunk(int bytes) => this with { Snapshot = Snapshot + bytes + RowOverhead };
}
