using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Storage.Membership;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Grains.Hosting;

/// <summary>
/// Ties a <see cref="SiloNode"/> to Orleans's life. It is there through all of it, for the host's code, but takes its share of
/// the shards only while the silo is active and the host's startup tasks are done.
/// </summary>
internal sealed class NodeLifecycle(IServiceProvider services, Machine machine, ILoggerFactory loggers)
    : ILifecycleParticipant<ISiloLifecycle>
{
    private SiloNode Node => services.GetRequiredService<SiloNode>();

    public void Participate(ISiloLifecycle lifecycle)
    {
        lifecycle.Subscribe(
            "DistCuckoo lease", ServiceLifecycleStage.RuntimeInitialize - 1, JoinAsync, _ => machine.Run(Node.Leave));
        lifecycle.Subscribe(
            "DistCuckoo shards",
            ServiceLifecycleStage.Active + 1,
            _ => machine.Run(Node.Serve),
            hurry => machine.Run(() => Node.Drain(hurry)));
    }

    private async Task JoinAsync(CancellationToken cancellationToken)
    {
        await machine.Run(Node.Join).ConfigureAwait(false);
        if (services.GetService<IMembershipTable>() is not StoreMembershipTable members)
        {
            return;
        }

        // Orleans will not join until every member answers it, so let the leases of crashed ones run out first.
        if (!Node.Leases.PeersKnown.IsCompleted)
        {
            loggers.CreateLogger(SiloLog.Category).WaitingForPeers();
            await Node.Leases.PeersKnown.WaitAsync(cancellationToken).ConfigureAwait(false);
        }

        await machine.Run(members.RefuseOtherClusters).ConfigureAwait(false);
    }
}
