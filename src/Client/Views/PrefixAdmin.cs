namespace DistCuckoo.Views;

/// <summary>A view's <see cref="IDistCuckooAdmin"/>: export and import are scoped, and the rest concerns the cluster.</summary>
internal sealed class PrefixAdmin(IDistCuckooClient table, KeyPrefix scope) : IDistCuckooAdmin
{
    private readonly IDistCuckooAdmin _admin = table.Admin;

    public IAsyncEnumerable<TableEntry> ExportAsync(CancellationToken cancellationToken) =>
        (table is IPrefixScans own
            ? own.ExportAsync(scope.Key, cancellationToken)
            : _admin.ExportAsync(cancellationToken).Where(entry => entry.Key.Span.StartsWith(scope.Key.Span)))
        .Select(entry => entry with { Key = scope.Remove(entry.Key) });

    public Task<long> ImportAsync(IReadOnlyList<TableEntry> entries, CancellationToken cancellationToken)
    {
        ArgumentNullException.ThrowIfNull(entries);
        TableEntry[] scoped = [.. entries.Select(entry => entry with { Key = scope.Add(entry.Key) })];
        return scope.HideAsync(new ValueTask<long>(_admin.ImportAsync(scoped, cancellationToken))).AsTask();
    }

    public Task<ClusterStatus> GetStatusAsync(CancellationToken cancellationToken) => _admin.GetStatusAsync(cancellationToken);

    public Task<MaintenanceStart> StartRebuildAsync(int? shard, double load, CancellationToken cancellationToken) =>
        _admin.StartRebuildAsync(shard, load, cancellationToken);

    public Task<MaintenanceStart> StartSplitAsync(int? shard, CancellationToken cancellationToken) =>
        _admin.StartSplitAsync(shard, cancellationToken);

    public Task<MaintenanceStatus?> GetMaintenanceAsync(CancellationToken cancellationToken) =>
        _admin.GetMaintenanceAsync(cancellationToken);

    public Task<MaintenanceStatus> WaitForMaintenanceAsync(
        Guid id, IProgress<MaintenanceStatus>? progress, CancellationToken cancellationToken) =>
        _admin.WaitForMaintenanceAsync(id, progress, cancellationToken);

    public Task<MaintenanceStatus> PauseMaintenanceAsync(CancellationToken cancellationToken) =>
        _admin.PauseMaintenanceAsync(cancellationToken);

    public Task<MaintenanceStatus> ResumeMaintenanceAsync(CancellationToken cancellationToken) =>
        _admin.ResumeMaintenanceAsync(cancellationToken);

    public Task<MaintenanceStatus> CancelMaintenanceAsync(CancellationToken cancellationToken) =>
        _admin.CancelMaintenanceAsync(cancellationToken);

    public IAsyncEnumerable<ShardVerification> VerifyAsync(CancellationToken cancellationToken) =>
        _admin.VerifyAsync(cancellationToken);

    public Task DrainAsync(string silo, IProgress<int>? progress, CancellationToken cancellationToken) =>
        _admin.DrainAsync(silo, progress, cancellationToken);
}
