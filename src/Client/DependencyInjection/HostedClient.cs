using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;

namespace DistCuckoo.DependencyInjection;

/// <summary>The host's client. It is made when the host starts, so that the first request finds it connected.</summary>
internal sealed class HostedClient(IServiceProvider services) : IHostedService
{
    public static DistCuckooClient Create(IServiceProvider services)
    {
        DistCuckooClientOptions options = services.GetRequiredService<IOptions<DistCuckooClientOptions>>().Value.Copy();
        options.LoggerFactory ??= services.GetService<ILoggerFactory>();
        if (!string.IsNullOrWhiteSpace(options.Gateways))
        {
            return new DistCuckooClient(options);
        }

        // A silo that is asked before it has started logs errors.
        var client = new DistCuckooClient(options, services.GetRequiredService<IGrainFactory>());
        services.GetService<IHostApplicationLifetime>()?.ApplicationStarted.Register(client.Cluster.StartPolling);
        return client;
    }

    /// <summary>The SDK's own client, whether the host registered one that it connected itself, or wrapped ours.</summary>
    public static DistCuckooClient Find(IServiceProvider services) =>
        services.GetService<IDistCuckooClient>() as DistCuckooClient
        ?? services.GetService<DistCuckooClient>()
        ?? throw new InvalidOperationException("No DistCuckoo client is registered. Call services.AddDistCuckooClient too.");

    public Task StartAsync(CancellationToken cancellationToken)
    {
        _ = services.GetRequiredService<IDistCuckooClient>();
        return Task.CompletedTask;
    }

    /// <summary>The client lives until the container is disposed, because other services may write while they stop.</summary>
    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
}
