using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;

namespace DistCuckoo.DependencyInjection;

/// <summary>
/// The host's clients: one without a key, and one for each key. They are made when the host starts, so that the first request
/// finds them connected.
/// </summary>
internal sealed class HostedClient(IServiceProvider services, IEnumerable<HostedClient.Registration> clients) : IHostedService
{
    public static DistCuckooClient Create(IServiceProvider services, string? key)
    {
        DistCuckooClientOptions options = OptionsOf<DistCuckooClientOptions>(services, key).Copy();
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
    public static DistCuckooClient Find(IServiceProvider services, string? key) =>
        Resolve<IDistCuckooClient>(services, key) as DistCuckooClient
        ?? Resolve<DistCuckooClient>(services, key)
        ?? throw new InvalidOperationException(key is null
            ? "No DistCuckoo client is registered. Call services.AddDistCuckooClient too."
            : $"No DistCuckoo client has the key '{key}'. Call services.AddKeyedDistCuckooClient too.");

    /// <summary>The options of a keyed service have its key as their name.</summary>
    public static T OptionsOf<T>(IServiceProvider services, string? key)
        where T : class =>
        key is null
            ? services.GetRequiredService<IOptions<T>>().Value
            : services.GetRequiredService<IOptionsMonitor<T>>().Get(key);

    /// <summary>Asks for no key where there is none, since not every container knows of keys.</summary>
    public static T? Resolve<T>(IServiceProvider services, string? key) =>
        key is null ? services.GetService<T>() : services.GetKeyedService<T>(key);

    public Task StartAsync(CancellationToken cancellationToken)
    {
        foreach (Registration client in clients)
        {
            _ = Resolve<IDistCuckooClient>(services, client.Key);
        }

        return Task.CompletedTask;
    }

    /// <summary>The client lives until the container is disposed, because other services may write while they stop.</summary>
    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    internal sealed record Registration(string? Key);
}
