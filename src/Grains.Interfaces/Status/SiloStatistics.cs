namespace DistCuckoo;

/// <summary>One silo of the cluster.</summary>
[GenerateSerializer, Immutable, Alias("distcuckoo.silo-statistics")]
public sealed record SiloStatistics
{
    /// <summary>Its advertised gateway address, <c>host:port</c>, by which it is known everywhere.</summary>
    [Id(0)]
    public string Name { get; init; } = "";

    /// <summary>The name of its machine or container.</summary>
    [Id(1)]
    public string Host { get; init; } = "";

    /// <summary>What it is doing.</summary>
    [Id(2)]
    public SiloState State { get; init; }

    /// <summary>How many shards it owns.</summary>
    [Id(3)]
    public int Shards { get; init; }

    /// <summary>The memory that its shards hold.</summary>
    [Id(4)]
    public long Bytes { get; init; }

    /// <summary>The memory past which it refuses writes that grow the table.</summary>
    [Id(5)]
    public long MaxBytes { get; init; }

    /// <summary>
    /// A word or two for people, such as "dead" or "no lease", where <see cref="State"/> alone would mislead; otherwise null.
    /// <see cref="ClusterStatus.Problems"/> has the cause.
    /// </summary>
    [Id(6)]
    public string? Condition { get; init; }
}

/// <summary>What a silo is doing.</summary>
public enum SiloState
{
    /// <summary>It is starting, and takes no shards yet.</summary>
    Joining = 0,

    /// <summary>It takes its share of the shards.</summary>
    Serving = 1,

    /// <summary>It hands its shards to the others, and takes none until it is restarted.</summary>
    Draining = 2,

    /// <summary>It cannot be counted on: it did not answer, cannot renew its lease, or has died.</summary>
    Unreachable = 3,
}
