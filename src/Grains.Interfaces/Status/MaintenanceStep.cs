namespace DistCuckoo;

/// <summary>What a rebuild or split did to one shard.</summary>
[GenerateSerializer, Immutable, Alias("distcuckoo.maintenance-step")]
public sealed record MaintenanceStep
{
    /// <summary>The shard's number.</summary>
    [Id(0)]
    public int Shard { get; init; }

    /// <summary>Its table before; null if the step was skipped, or its owner died before it could report.</summary>
    [Id(1)]
    public TableSize? Before { get; init; }

    /// <summary>Its table after or, for a split, both halves together; null whenever <see cref="Before"/> is.</summary>
    [Id(2)]
    public TableSize? After { get; init; }

    /// <summary>Why the shard was skipped, or null.</summary>
    [Id(3)]
    public string? Problem { get; init; }
}

/// <summary>The size of a shard's table at one moment.</summary>
[GenerateSerializer, Immutable, Alias("distcuckoo.table-size")]
public sealed record TableSize
{
    /// <summary>The number of keys.</summary>
    [Id(0)]
    public long Count { get; init; }

    /// <summary>The number of slots.</summary>
    [Id(1)]
    public long Slots { get; init; }

    /// <summary>All the memory that it holds.</summary>
    [Id(2)]
    public long Bytes { get; init; }

    /// <summary>Keys per slot.</summary>
    public double Load => Slots == 0 ? 0 : (double)Count / Slots;
}
