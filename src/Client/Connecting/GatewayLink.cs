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

    private GatewayLink(GatewayAddress dialed, Greeting greeting, StreamConnection connection, ServiceProvider services)
        : base(services.GetRequiredService<IGrainFactory>())
    {
        (Dialed, Greeting, _connection, _services) = (dialed, greeting, connection, services);
    }

    public GatewayAddress Dialed { get; }

    public Greeting Greeting { get; }

    /// <summary>The check that is under way after a call got no answer, or null.</summary>
    public Task? Probe { get; set; }

    /// <summary>The last map from this silo was stale.</summary>
    public bool IsCutOff { get; set; }

    public bool IsHealthy => Probe is null && !_connection.Closed.IsCompleted;

    public static async Task<GatewayLink> StartAsync(
        GatewayAddress dialed, Stream stream, Greeting greeting, TimeSpan longestCall, CancellationToken cancellationToken)
    {
        var connection = new StreamConnection(stream);
        var link = new GatewayLink(dialed, greeting, connection, BuildClient(connection, greeting, longestCall));
        try
        {
            await link.Lifetime.StartAsync(cancellationToken).Observed().WaitAsync(cancellationToken).ConfigureAwait(false);
            return link;
        }
        catch
        {
            link.Close();
            _ = link.RunAsync();
            throw;
        }
    }

    private IHostedService Lifetime => (IHostedService)_services.GetRequiredService<IClusterClient>();

    public void Close() => _connection.Close();

    /// <summary>Waits for the connection to close, then stops the Orleans client, which fails the calls under way.</summary>
    public async Task RunAsync()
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
