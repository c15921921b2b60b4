using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Storage.Membership;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Grains.Hosting;

/// <summary>
/// Ties a <see cref="SiloNode"/> to Orleans's life: its lease encloses all of it, and its shards only the active part.
/// </summary>
internal sealed class NodeLifecycle(IServiceProvider services, Machine machine, ILoggerFactory loggers)
    : ILifecycleParticipant<ISiloLifecycle>
{
    private SiloNode Node => services.GetRequiredService<SiloNode>();

    public void Participate(ISiloLifecycle lifecycle)
    {
        lifecycle.Subscribe(
            "DistCuckoo lease", ServiceLifecycleStage.RuntimeInitialize - 1, JoinAsync, _ => machine.Run(Node.Dispose));
        lifecycle.Subscribe(
            "DistCuckoo shards",
            ServiceLifecycleStage.Active + 1,
            _ => machine.Run(Node.Serve),
            hurry => machine.Run(() => Node.Drain(hurry)));
    }

    private async Task JoinAsync(CancellationToken cancellationToken)
    {
        await machine.Run(Node.Join).ConfigureAwait(false);

        // Orleans will not join until every member answers it, so let the leases of crashed ones run out first.
        if (services.GetService<IMembershipTable>() is StoreMembershipTable && !Node.Leases.PeersKnown.IsCompleted)
        {
            loggers.CreateLogger(SiloLog.Category).WaitingForPeers();
            await Node.Leases.PeersKnown.WaitAsync(cancellationToken).ConfigureAwait(false);
        }
    }
}
