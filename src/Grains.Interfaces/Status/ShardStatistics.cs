namespace DistCuckoo;

/// <summary>One shard and its table. Of a shard that is not serving, only the count last stored is known.</summary>
[GenerateSerializer, Immutable, Alias("distcuckoo.shard-statistics")]
public sealed record ShardStatistics
{
    /// <summary>The shard's number. Shard n splits into 2n and 2n + 1, so the first 16 are numbered 16 to 31.</summary>
    [Id(0)]
    public int Id { get; init; }

    /// <summary>The <see cref="SiloStatistics.Name"/> of its owner, or null.</summary>
    [Id(1)]
    public string? Silo { get; init; }

    /// <summary>Whether it serves.</summary>
    [Id(2)]
    public ShardState State { get; init; }

    /// <summary>Why it does not serve, or null.</summary>
    [Id(3)]
    public string? Problem { get; init; }

    /// <summary>The number of keys.</summary>
    [Id(4)]
    public long Count { get; init; }

    /// <summary>The number of slots in its table.</summary>
    [Id(5)]
    public long Slots { get; init; }

    /// <summary>Keys per slot.</summary>
    [Id(6)]
    public double Load { get; init; }

    /// <summary>The phase of the bubble-up algorithm, from 1.</summary>
    [Id(7)]
    public int Phase { get; init; }

    /// <summary>How many positions a key may have in this phase, and so the most slots that a lookup examines.</summary>
    [Id(8)]
    public int DMax { get; init; }

    /// <summary>Slots that deleted keys still occupy.</summary>
    [Id(9)]
    public long Tombstones { get; init; }

    /// <summary>All the memory that the shard's data holds.</summary>
    [Id(10)]
    public long Bytes { get; init; }

    /// <summary>The part of <see cref="Bytes"/> that is keys and values.</summary>
    [Id(11)]
    public long PayloadBytes { get; init; }

    /// <summary>The size of its snapshot and log in the store.</summary>
    [Id(12)]
    public long StoredBytes { get; init; }

    /// <summary>How often its table was rebuilt, for growth too, since this silo loaded it.</summary>
    [Id(13)]
    public long Rebuilds { get; init; }

    /// <summary>From 0 to 1 while its table is being rebuilt; otherwise null.</summary>
    [Id(14)]
    public double? RebuildProgress { get; init; }

    /// <summary>How many of its keys were evicted since this silo loaded it.</summary>
    [Id(15)]
    public long Evictions { get; init; }
}

/// <summary>Whether a shard serves.</summary>
public enum ShardState
{
    /// <summary>It has no owner, is being loaded, or its owner is cut off.</summary>
    Unavailable = 0,

    /// <summary>It answers reads and writes.</summary>
    Serving = 1,

    /// <summary>Its stored data is damaged, and it refuses every call.</summary>
    Damaged = 2,
}
