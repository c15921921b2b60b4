using System.Net;
using Orleans.Configuration;

namespace DistCuckoo.Client.Tests.Hosting;

public interface IVisitGrain : IGrainWithStringKey
{
    /// <summary>Returns the visits so far and the table's count, and whether the grain stayed on its own scheduler.</summary>
    Task<(long Visits, long Keys, bool OnOwnScheduler)> Visit();
}

public sealed class VisitGrain(IDistCuckooClient table) : Grain, IVisitGrain
{
    public async Task<(long Visits, long Keys, bool OnOwnScheduler)> Visit()
    {
        TaskScheduler own = TaskScheduler.Current;
        return (await table.IncrementAsync(this.GetPrimaryKeyString()), await table.CountAsync(), TaskScheduler.Current == own);
    }
}

/// <summary>A team's own Orleans cluster: its own membership provider, cluster id and grains.</summary>
internal sealed class TeamCluster : IAsyncDisposable
{
    private const string ClusterId = "team";

    private readonly TempFolder _folder = new();
    private readonly List<IHost> _hosts = [];
    private readonly IPEndPoint _primary = new(IPAddress.Loopback, FreePort.Next());
    private readonly int _gatewayPort = FreePort.Next();

    public string Gateway => $"127.0.0.1:{_gatewayPort}";

    public Task<IHost> StartSiloAsync(bool withTable = true, Action<IServiceCollection> services = null) => StartAsync(builder =>
    {
        (int siloPort, int gatewayPort) = _hosts.Count == 0 ? (_primary.Port, _gatewayPort) : (FreePort.Next(), FreePort.Next());
        services?.Invoke(builder.Services);
        builder.UseOrleans(silo =>
        {
            silo.UseLocalhostClustering(siloPort, gatewayPort, _primary, ClusterId, ClusterId)
                .Configure<SiloMessagingOptions>(messaging => messaging.WaitForMessageToBeQueuedForOutboundTime = TimeSpan.Zero);
            if (withTable)
            {
                silo.AddDistCuckoo(
                    table => (table.Store, table.Shards, table.LeaseDuration) = (_folder.File("table.db"), 4, Patience / 6));
            }
        });
    });

    /// <summary>Starts the only silo again, on the same ports and store, after a test has stopped it.</summary>
    public Task<IHost> RestartSiloAsync()
    {
        _hosts.Single().Dispose();
        _hosts.Clear();
        return StartSiloAsync();
    }

    public Task<IHost> StartServiceAsync(Action<IServiceCollection> services) => StartAsync(builder =>
    {
        services(builder.Services);
        builder.UseOrleansClient(client => client.UseLocalhostClustering(_gatewayPort, ClusterId, ClusterId));
    });

    public async ValueTask DisposeAsync()
    {
        foreach (IHost host in Enumerable.Reverse(_hosts))
        {
            await host.StopAsync(new CancellationToken(canceled: true)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            host.Dispose();
        }

        _folder.Dispose();
    }

    private async Task<IHost> StartAsync(Action<HostApplicationBuilder> configure)
    {
        IHost host = BuildHost(configure);
        _hosts.Add(host);
        await host.StartAsync();
        return host;
    }
}
