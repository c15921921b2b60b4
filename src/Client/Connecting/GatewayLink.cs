using System.Net;
using Microsoft.AspNetCore.Connections;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Orleans.Configuration;

namespace DistCuckoo.Connecting;

/// <summary>
/// An Orleans client of one silo that lives as long as one connection. A client of all silos would send a shard's frames
/// through a gateway of its own choosing, and would wait out its timeout when that one died. With a link per silo, frames
/// go straight to the owner, and a lost connection fails its calls at once.
/// </summary>
internal sealed class GatewayLink : Gateway
{
    private static readonly TimeSpan StopTimeout = TimeSpan.FromSeconds(1);

    private readonly ServiceProvider _services;
    private readonly StreamConnection _connection;
    private readonly string _silo;

    private GatewayLink(string silo, StreamConnection connection, ServiceProvider services)
        : base(services.GetRequiredService<IGrainFactory>())
    {
        (_silo, _connection, _services) = (silo, connection, services);
    }

    public Task Closed => _connection.Closed;

    public static async Task<GatewayLink> StartAsync(
        Stream stream, Greeting greeting, TimeSpan longestCall, CancellationToken cancellationToken)
    {
        var connection = new StreamConnection(stream);
        var link = new GatewayLink(greeting.SiloAddress, connection, BuildClient(connection, greeting, longestCall));
        _ = link.StopWhenClosedAsync();
        using var starting = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
        try
        {
            // Orleans would go on asking a connection that has closed, until it is cancelled.
            Task started = link.Lifetime.StartAsync(starting.Token).Observed();
            await Task.WhenAny(started, link.Closed).WaitAsync(cancellationToken).ConfigureAwait(false);
            await (link.Closed.IsCompleted ? throw new IOException("the connection was closed during the handshake") : started)
                .ConfigureAwait(false);
            return link;
        }
        catch
        {
            await starting.CancelAsync().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            link.Close();
            throw;
        }
    }

    private IHostedService Lifetime => (IHostedService)_services.GetRequiredService<IClusterClient>();

    public override bool LeadsStraightTo(string silo) => silo == _silo;

    public void Close() => _connection.Close();

    /// <summary>Stopping the Orleans client fails the calls under way.</summary>
    private async Task StopWhenClosedAsync()
    {
        await _connection.Closed.ConfigureAwait(false);
        using var timeout = new CancellationTokenSource(StopTimeout);
        await Lifetime.StopAsync(timeout.Token).Observed().WaitAsync(timeout.Token)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await _services.DisposeAsync().AsTask().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private static ServiceProvider BuildClient(StreamConnection connection, Greeting greeting, TimeSpan longestCall)
    {
        var services = new ServiceCollection();
        services.AddOrleansClient(client => client
            .UseStaticClustering(IPEndPoint.Parse(greeting.Gateway))
            .Configure<ClusterOptions>(cluster => cluster.ClusterId = greeting.ClusterId)
            .Configure<ClientMessagingOptions>(messaging => messaging.ResponseTimeout = longestCall)
            .UseConnectionRetryFilter((_, _) => Task.FromResult(false)));

        // Orleans registers its socket factory under a private key.
        object? key = services.Single(service => service.ServiceType == typeof(IConnectionFactory)).ServiceKey;
        services.AddKeyedSingleton<IConnectionFactory>(key, connection);
        return services.BuildServiceProvider();
    }
}
