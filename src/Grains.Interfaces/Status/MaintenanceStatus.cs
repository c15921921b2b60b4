namespace DistCuckoo;

/// <summary>A rolling rebuild or split: a durable plan that the cluster works through one shard at a time.</summary>
[GenerateSerializer, Immutable, Alias("distcuckoo.maintenance-status")]
public sealed record MaintenanceStatus
{
    /// <summary>Tells this operation from others.</summary>
    [Id(0)]
    public Guid Id { get; init; }

    /// <summary>What is done to each shard.</summary>
    [Id(1)]
    public MaintenanceKind Kind { get; init; }

    /// <summary>How far it is.</summary>
    [Id(2)]
    public MaintenanceState State { get; init; }

    /// <summary>The load that a rebuild gives each table.</summary>
    [Id(3)]
    public double TargetLoad { get; init; }

    /// <summary>The shards that are finished, in order.</summary>
    [Id(4)]
    public IReadOnlyList<MaintenanceStep> Done { get; init; } = [];

    /// <summary>The shards that are not finished, in order.</summary>
    [Id(5)]
    public IReadOnlyList<int> Pending { get; init; } = [];

    /// <summary>The shard that is being worked on, or null.</summary>
    [Id(6)]
    public int? CurrentShard { get; init; }

    /// <summary>Whether it is completed or cancelled.</summary>
    public bool HasEnded => State is MaintenanceState.Completed or MaintenanceState.Cancelled;
}

/// <summary>What an operation does to each shard.</summary>
public enum MaintenanceKind
{
    /// <summary>Gives its table a new seed and the right size, without tombstones and dead bytes.</summary>
    Rebuild = 0,

    /// <summary>Makes two shards of it.</summary>
    Split = 1,
}

/// <summary>How far an operation is.</summary>
public enum MaintenanceState
{
    /// <summary>It is going through its shards.</summary>
    Running = 0,

    /// <summary>It finishes the current shard, and starts no other until it is resumed.</summary>
    Paused = 1,

    /// <summary>It finishes the current shard, and is then cancelled.</summary>
    Cancelling = 2,

    /// <summary>It was cancelled. The shards that were finished stay so.</summary>
    Cancelled = 3,

    /// <summary>It went through all its shards. See each step's <see cref="MaintenanceStep.Problem"/>.</summary>
    Completed = 4,
}
