using System.Net;
using DistCuckoo.Grains.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Orleans.Configuration;
using Orleans.TestingHost;

namespace DistCuckoo.Testing;

/// <summary>Silos in this process, run by Orleans's TestingHost over real sockets, and the real SDK connected to them.</summary>
public sealed class TableCluster : IAsyncDisposable
{
    private readonly TempFolder _folder = new();
    private TestCluster _cluster;

    public IDistCuckooClient Client { get; private set; }

    public string Store { get; private set; }

    public IReadOnlyList<InProcessSiloHandle> Silos => [.. _cluster.GetActiveSilos().Cast<InProcessSiloHandle>()];

    public string Gateways => string.Join(',', Silos.Select(GatewayOf));

    /// <summary>
    /// Starts silos on a new SQLite file, or on the store that the options name, and waits for them to share the shards.
    /// </summary>
    public static async Task<TableCluster> StartAsync(
        int silos = 1, Action<DistCuckooOptions> options = null, Action<ISiloBuilder> configure = null)
    {
        var cluster = new TableCluster();
        var builder = new TestClusterBuilder((short)silos);
        builder.Options.InitializeClientOnDeploy =
            builder.Options.ConfigureFileLogging = builder.Options.UseTestClusterMembership = false;
        builder.CreateSiloAsync = async (name, configuration) =>
            await InProcessSiloHandle.CreateAsync(
                name, configuration, host => host.UseOrleans(silo => cluster.Configure(silo, options, configure)));
        cluster._cluster = builder.Build();
        await cluster._cluster.DeployAsync();
        cluster.Client = await cluster.ConnectAsync();
        await cluster.WaitUntilBalancedAsync();
        return cluster;
    }

    public static string GatewayOf(SiloHandle silo) => silo.GatewayAddress.Endpoint.ToString();

    public Task<IDistCuckooClient> ConnectAsync(Action<DistCuckooClientOptions> configure = null)
    {
        var options = new DistCuckooClientOptions { Gateways = Gateways, ConnectTimeout = TimeSpan.FromSeconds(30) };
        configure?.Invoke(options);
        return DistCuckooClient.ConnectAsync(options);
    }

    public async Task<InProcessSiloHandle> AddSiloAsync() => (InProcessSiloHandle)await _cluster.StartAdditionalSiloAsync();

    /// <summary>Stops a silo as SIGTERM does.</summary>
    public Task StopAsync(SiloHandle silo) => _cluster.StopSiloAsync(silo);

    /// <summary>
    /// Stops a silo without waiting for others to fetch its shards. A real crash needs a <see cref="SiloProcess"/>.
    /// </summary>
    public Task AbortAsync(SiloHandle silo) => _cluster.KillSiloAsync(silo);

    /// <summary>Waits until the silos serve equal shares, and each of them gives out a map that says so.</summary>
    public async Task WaitUntilBalancedAsync()
    {
        await Eventually.True(async () =>
        {
            ClusterStatus status = await Client.Admin.GetStatusAsync();
            int[] counts = [.. status.Silos.Where(silo => silo.State == SiloState.Serving).Select(silo => silo.Shards)];
            return status.Silos.Count == Silos.Count && counts.Sum() == status.Shards.Count && counts.Max() - counts.Min() <= 1
                && status.Silos.All(silo => silo.State is SiloState.Serving or SiloState.Draining)
                && status.Shards.All(shard => shard.State == ShardState.Serving);
        });
        foreach (SiloNode node in Nodes())
        {
            node.Views.Refresh();
        }
    }

    public async ValueTask DisposeAsync()
    {
        await Client.DisposeAsync();
        await Task.WhenAll(Silos.Select(AbortAsync));
        await _cluster.DisposeAsync();
        _folder.Dispose();
    }

    internal IEnumerable<SiloNode> Nodes() => Silos.Select(silo => silo.SiloHost.Services.GetRequiredService<SiloNode>());

    private void Configure(ISiloBuilder silo, Action<DistCuckooOptions> options, Action<ISiloBuilder> configure)
    {
        (int siloPort, int gatewayPort) = (FreePort.Next(), FreePort.Next());
        silo.UseDistCuckooClustering().AddDistCuckoo(table =>
        {
            table.Store = _folder.File("table.db");

            // These silos share a busy machine with other tests, and none of them ever stalls on purpose.
            table.LeaseDuration = TimeSpan.FromSeconds(10);
            options?.Invoke(table);
            Store = table.Store;
        });
        silo.Services.PostConfigure<EndpointOptions>(endpoints =>
        {
            (endpoints.AdvertisedIPAddress, endpoints.SiloPort, endpoints.GatewayPort) =
                (IPAddress.Loopback, siloPort, gatewayPort);
            endpoints.SiloListeningEndpoint = endpoints.GatewayListeningEndpoint = null;
        });
        silo.Configure<SiloMessagingOptions>(messaging =>
            messaging.WaitForMessageToBeQueuedForOutboundTime =
                messaging.ClientGatewayShutdownNotificationTimeout = TimeSpan.FromMilliseconds(50));
        configure?.Invoke(silo);
    }
}
