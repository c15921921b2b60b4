using DistCuckoo.Batching;
using DistCuckoo.Requests;

namespace DistCuckoo.Admin;

internal sealed class AdminClient(ClusterConnection cluster, Dispatcher dispatcher, ShardWalker walker) : IDistCuckooAdmin
{
    private static readonly TimeSpan PollPeriod = TimeSpan.FromMilliseconds(100);

    public Task<ClusterStatus> GetStatusAsync(CancellationToken cancellationToken = default) =>
        cluster.AskAsync(grain => grain.GetStatus(), cancellationToken);

    public Task<MaintenanceStart> StartRebuildAsync(
        int? shard = null, double load = 0.97, CancellationToken cancellationToken = default) =>
        load is >= Limits.LowestRebuildLoad and <= Limits.HighestRebuildLoad
            ? StartAsync(MaintenanceKind.Rebuild, shard, load, cancellationToken)
            : throw new ArgumentOutOfRangeException(nameof(load), "The load must be from 0.5 to 0.999.");

    public Task<MaintenanceStart> StartSplitAsync(int? shard = null, CancellationToken cancellationToken = default) =>
        StartAsync(MaintenanceKind.Split, shard, Limits.DefaultRebuildLoad, cancellationToken);

    public Task<MaintenanceStatus?> GetMaintenanceAsync(CancellationToken cancellationToken = default) =>
        cluster.AskAsync(grain => grain.GetMaintenance(null), cancellationToken);

    public Task<MaintenanceStatus> WaitForMaintenanceAsync(
        Guid id, IProgress<MaintenanceStatus>? progress = null, CancellationToken cancellationToken = default) =>
        WaitAsync(id, status => status.HasEnded, progress, cancellationToken);

    public Task<MaintenanceStatus> PauseMaintenanceAsync(CancellationToken cancellationToken = default) =>
        SteerAsync(
            MaintenanceState.Paused,
            status => status.State != MaintenanceState.Paused || status.CurrentShard is null,
            cancellationToken);

    public Task<MaintenanceStatus> ResumeMaintenanceAsync(CancellationToken cancellationToken = default) =>
        SteerAsync(MaintenanceState.Running, _ => true, cancellationToken);

    public Task<MaintenanceStatus> CancelMaintenanceAsync(CancellationToken cancellationToken = default) =>
        SteerAsync(MaintenanceState.Cancelled, status => status.HasEnded, cancellationToken);

    public IAsyncEnumerable<ShardVerification> VerifyAsync(CancellationToken cancellationToken = default) =>
        walker.VerifyAsync(cancellationToken);

    public async Task DrainAsync(string silo, IProgress<int>? progress = null, CancellationToken cancellationToken = default)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(silo);
        while (true)
        {
            int left = await cluster.AskAsync(grain => grain.Drain(silo), cancellationToken).ConfigureAwait(false);
            progress?.Report(left);
            if (left == 0)
            {
                return;
            }

            await Task.Delay(PollPeriod, cluster.Machine, cancellationToken).ConfigureAwait(false);
        }
    }

    public IAsyncEnumerable<TableEntry> ExportAsync(CancellationToken cancellationToken = default) =>
        walker.ExportAsync([], cancellationToken);

    public Task<long> ImportAsync(IReadOnlyList<TableEntry> entries, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(entries);
        for (int i = 0; i < entries.Count; i++)
        {
            Arguments.CheckKey(entries[i].Key, nameof(entries), i);
            Arguments.CheckValue(entries[i].Value, nameof(entries), i);
        }

        return new ImportBatch(entries).RunAsync(dispatcher, cancellationToken);
    }

    private async Task<MaintenanceStart> StartAsync(
        MaintenanceKind kind, int? shard, double load, CancellationToken cancellationToken)
    {
        // The client names the operation, so that a retry finds its own and does not start a second.
        Guid id = cluster.Machine.NewGuid();
        MaintenanceStatus status = await cluster.AskAsync(
            grain => grain.StartMaintenance(id, kind, shard, load), cancellationToken)
            .ConfigureAwait(false);
        return new MaintenanceStart(status.Id == id, status);
    }

    private async Task<MaintenanceStatus> SteerAsync(
        MaintenanceState wanted, Func<MaintenanceStatus, bool> settled, CancellationToken cancellationToken)
    {
        if (await GetMaintenanceAsync(cancellationToken).ConfigureAwait(false) is not { HasEnded: false, Id: var id })
        {
            throw new DistCuckooException("No rebuild or split is under way.");
        }

        MaintenanceStatus status = await cluster.AskAsync(grain => grain.SteerMaintenance(id, wanted), cancellationToken)
            .ConfigureAwait(false);
        return settled(status) ? status : await WaitAsync(id, settled, null, cancellationToken).ConfigureAwait(false);
    }

    private async Task<MaintenanceStatus> WaitAsync(
        Guid id, Func<MaintenanceStatus, bool> settled, IProgress<MaintenanceStatus>? progress,
        CancellationToken cancellationToken)
    {
        while (true)
        {
            MaintenanceStatus status = await cluster.AskAsync(grain => grain.GetMaintenance(id), cancellationToken)
                .ConfigureAwait(false)
                ?? throw new ArgumentException($"The cluster knows no rebuild or split {id}.", nameof(id));
            progress?.Report(status);
            if (settled(status))
            {
                return status;
            }

            await Task.Delay(PollPeriod, cluster.Machine, cancellationToken).ConfigureAwait(false);
        }
    }
}
