namespace DistCuckoo.Table;

/// <summary>The state of a table at one moment. During a rebuild, the slots are those that take new keys.</summary>
public readonly record struct TableStatistics
{
    /// <summary>The number of keys.</summary>
    public int Count { get; init; }

    /// <summary>The number of slots.</summary>
    public int Slots { get; init; }

    /// <summary>Keys per slot, without tombstones.</summary>
    public double Load => Slots == 0 ? 0 : (double)Count / Slots;

    /// <summary>The phase of the advanced algorithm, from 1.</summary>
    public int Phase { get; init; }

    /// <summary>The number of hash functions in use in this phase: the most slots that a lookup examines.</summary>
    public int DMax { get; init; }

    /// <summary>The number of hash functions in the last phase.</summary>
    public int D { get; init; }

    /// <summary>The slots still held by removed keys.</summary>
    public int Tombstones { get; init; }

    /// <summary>The keys that found no slot, and are kept in a short list instead.</summary>
    public int Overflow { get; init; }

    /// <summary>All the memory that the table holds.</summary>
    public long AllocatedBytes { get; init; }

    /// <summary>The bytes of all keys and values.</summary>
    public long PayloadBytes { get; init; }

    /// <summary>The bytes of removed and outgrown entries that have not been given back yet.</summary>
    public long DeadBytes { get; init; }

    /// <summary>How often the table has moved to new slots, for any reason, growth included.</summary>
    public long Rebuilds { get; init; }

    /// <summary>The walks that have run too long. A failure loses no key, and leads to a rebuild.</summary>
    public int Failures { get; init; }
}
