namespace DistCuckoo.Protocol;

/// <summary>
/// What concerns the whole cluster. Any silo answers, from the store. Every method may be called again after a lost
/// reply, and throws <see cref="RefusedException"/> when it will not do what was asked.
/// </summary>
[Alias("distcuckoo.cluster")]
internal interface IClusterGrain : IGrainWithIntegerKey
{
    /// <summary>With <paramref name="fresh"/>, tries the store first, instead of answering from the last poll.</summary>
    [Alias("map")]
    Task<ClusterMap> GetMap(bool fresh);

    [Alias("status")]
    Task<ClusterStatus> GetStatus();

    /// <summary>Returns the new operation or, if one is under way, that one.</summary>
    [Alias("start")]
    Task<MaintenanceStatus> StartMaintenance(Guid id, MaintenanceKind kind, int? shard, double load);

    /// <summary>Returns the operation with this id, or the latest.</summary>
    [Alias("maintenance")]
    Task<MaintenanceStatus?> GetMaintenance(Guid? id);

    /// <summary>Asks an operation to be running, paused or cancelled. One that has ended stays as it is.</summary>
    [Alias("steer")]
    Task<MaintenanceStatus> SteerMaintenance(Guid id, MaintenanceState wanted);

    /// <summary>Marks a silo as draining, and returns how many shards it still holds.</summary>
    [Alias("drain")]
    Task<int> Drain(string silo);
}
