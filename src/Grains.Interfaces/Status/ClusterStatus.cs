namespace DistCuckoo;

/// <summary>The cluster at one moment. Each silo reports its own shards, so the parts are not from one instant.</summary>
[GenerateSerializer, Immutable, Alias("distcuckoo.cluster-status")]
public sealed record ClusterStatus
{
    /// <summary>The number of keys in all shards.</summary>
    public long Count => Shards.Sum(shard => shard.Count);

    /// <summary>The silos that hold a lease.</summary>
    [Id(0)]
    public IReadOnlyList<SiloStatistics> Silos { get; init; } = [];

    /// <summary>The shards, in the order of their hash ranges.</summary>
    [Id(1)]
    public IReadOnlyList<ShardStatistics> Shards { get; init; } = [];

    /// <summary>The latest rolling rebuild or split, or null if there has been none.</summary>
    [Id(2)]
    public MaintenanceStatus? Maintenance { get; init; }

    /// <summary>What is wrong now: each cause once, and the gravest first. A silo of release 1 reports none.</summary>
    [Id(3)]
    public IReadOnlyList<ClusterProblem> Problems { get; init; } = [];

    /// <summary>The silos that lost their lease in the last ten minutes, and have not come back.</summary>
    [Id(4)]
    public IReadOnlyList<SiloStatistics> DeadSilos { get; init; } = [];

    /// <summary>The load that the silo which answered builds tables to, or null if it is of release 1.</summary>
    [Id(5)]
    public double? UsualLoad { get; init; }

    /// <summary>The prefixes of the keys that a full silo may evict, or null if eviction is off.</summary>
    [Id(6)]
    public IReadOnlyList<string>? EvictPrefixes { get; init; }
}
