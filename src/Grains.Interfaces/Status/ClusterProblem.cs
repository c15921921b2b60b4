namespace DistCuckoo;

/// <summary>One thing that is wrong with the cluster, however many silos and shards it touches.</summary>
[GenerateSerializer, Immutable, Alias("distcuckoo.cluster-problem")]
public sealed record ClusterProblem
{
    /// <summary>What sort of problem it is. A later release may add kinds.</summary>
    [Id(0)]
    public ProblemKind Kind { get; init; }

    /// <summary>What is wrong, where and why, for people.</summary>
    [Id(1)]
    public string Message { get; init; } = "";

    /// <summary>Whether some calls fail or wait because of it. If not, it is a warning.</summary>
    [Id(2)]
    public bool FailsCalls { get; init; }

    /// <summary>The <see cref="SiloStatistics.Name"/> of each silo that has it.</summary>
    [Id(3)]
    public IReadOnlyList<string> Silos { get; init; } = [];

    /// <summary>The shards that have it. Empty if it concerns a silo as a whole.</summary>
    [Id(4)]
    public IReadOnlyList<int> Shards { get; init; } = [];
}

/// <summary>The sorts of <see cref="ClusterProblem"/>.</summary>
public enum ProblemKind
{
    /// <summary>A silo cannot renew its lease in the store, and serves nothing.</summary>
    NoLease = 0,

    /// <summary>A silo holds its lease, but the store takes none of its writes.</summary>
    CommitsFail = 1,

    /// <summary>A silo holds a lease, but does not answer.</summary>
    SiloSilent = 2,

    /// <summary>A silo uses the same store from another Orleans cluster.</summary>
    OtherCluster = 3,

    /// <summary>A shard's stored data is damaged.</summary>
    ShardDamaged = 4,

    /// <summary>A shard could not be loaded.</summary>
    ShardUnavailable = 5,

    /// <summary>No silo has the memory for a shard.</summary>
    NoRoom = 6,

    /// <summary>A shard serves reads, but its log takes no writes.</summary>
    WritesHeld = 7,

    /// <summary>A silo refuses writes that grow the table.</summary>
    MemoryLimit = 8,

    /// <summary>A silo refuses new connections.</summary>
    ConnectionLimit = 9,

    /// <summary>A shard is being loaded, or waits for a silo to take it.</summary>
    ShardLoading = 10,

    /// <summary>Snapshots, moves or other background work fail, and are tried again.</summary>
    BackgroundWork = 11,

    /// <summary>A silo lost its lease in the last ten minutes.</summary>
    SiloDied = 12,
}
