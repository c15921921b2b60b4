namespace DistCuckoo;

/// <summary>What operators do. A shard or silo that does not exist gives an <see cref="ArgumentException"/>.</summary>
public interface IDistCuckooAdmin
{
    /// <summary>Returns the silos, the shards and the latest rebuild or split.</summary>
    Task<ClusterStatus> GetStatusAsync(CancellationToken cancellationToken = default);

    /// <summary>
    /// Starts to rebuild one shard or, one at a time, all of them, to a <paramref name="load"/> from 0.5 to 0.999.
    /// The cluster carries on without this client. If a rebuild or split is under way, that one is reported instead.
    /// </summary>
    Task<MaintenanceStart> StartRebuildAsync(
        int? shard = null, double load = 0.97, CancellationToken cancellationToken = default);

    /// <summary>
    /// Starts to split one shard or, one at a time, each of them once. If a rebuild or split is under way, that one is
    /// reported instead.
    /// </summary>
    Task<MaintenanceStart> StartSplitAsync(int? shard = null, CancellationToken cancellationToken = default);

    /// <summary>Returns the latest rebuild or split, or null if there has been none.</summary>
    Task<MaintenanceStatus?> GetMaintenanceAsync(CancellationToken cancellationToken = default);

    /// <summary>Waits until a rebuild or split is completed or cancelled, through any pause, and returns it.</summary>
    Task<MaintenanceStatus> WaitForMaintenanceAsync(
        Guid id, IProgress<MaintenanceStatus>? progress = null, CancellationToken cancellationToken = default);

    /// <summary>Pauses the rebuild or split that is under way, and returns once its current shard is finished.</summary>
    /// <exception cref="DistCuckooException">None is under way.</exception>
    Task<MaintenanceStatus> PauseMaintenanceAsync(CancellationToken cancellationToken = default);

    /// <summary>Resumes the rebuild or split that was paused.</summary>
    /// <exception cref="DistCuckooException">None is under way.</exception>
    Task<MaintenanceStatus> ResumeMaintenanceAsync(CancellationToken cancellationToken = default);

    /// <summary>Cancels the rebuild or split that is under way, and returns once its current shard is finished.</summary>
    /// <exception cref="DistCuckooException">None is under way.</exception>
    Task<MaintenanceStatus> CancelMaintenanceAsync(CancellationToken cancellationToken = default);

    /// <summary>
    /// Checks one shard at a time, while it serves: its table, its stored checksums, and that the two agree.
    /// </summary>
    IAsyncEnumerable<ShardVerification> VerifyAsync(CancellationToken cancellationToken = default);

    /// <summary>
    /// Moves every shard off the silo with this <see cref="SiloStatistics.Name"/> or <see cref="SiloStatistics.Host"/>, and
    /// waits for the end. <paramref name="progress"/> gets the number of shards left.
    /// </summary>
    /// <exception cref="DistCuckooException">No other silo can take the shards.</exception>
    Task DrainAsync(string silo, IProgress<int>? progress = null, CancellationToken cancellationToken = default);

    /// <summary>Returns every entry with its expiry, with the guarantees of <see cref="IDistCuckooClient.ScanAsync"/>.</summary>
    IAsyncEnumerable<TableEntry> ExportAsync(CancellationToken cancellationToken = default);

    /// <summary>
    /// Stores entries with their expiries, as <see cref="IDistCuckooClient.SetManyAsync"/> does, and returns how many of
    /// them replaced a key that was there. An entry that has already expired leaves its key absent.
    /// </summary>
    Task<long> ImportAsync(IReadOnlyList<TableEntry> entries, CancellationToken cancellationToken = default);
}
