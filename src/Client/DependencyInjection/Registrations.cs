using DistCuckoo.Caching;
using Microsoft.Extensions.Caching.Distributed;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Microsoft.Extensions.Options;

namespace DistCuckoo.DependencyInjection;

/// <summary>What makes up a client and a cache in a container. A null key registers services that have none.</summary>
internal static class Registrations
{
    public static IServiceCollection AddClient(IServiceCollection services, string? key)
    {
        services.AddOptions<DistCuckooClientOptions>(key).ValidateOnStart();
        services.TryAddEnumerable(
            ServiceDescriptor.Singleton<IValidateOptions<DistCuckooClientOptions>, ClientOptionsValidator>());
        services.TryAddKeyedSingleton(key, (provider, _) => HostedClient.Create(provider, key));
        services.TryAddKeyedSingleton<IDistCuckooClient>(key, Same<DistCuckooClient>(key));
        return services.AddSingleton(new HostedClient.Registration(key)).AddHostedService<HostedClient>();
    }

    public static IServiceCollection AddCache(IServiceCollection services, string? key)
    {
        services.AddOptions<DistCuckooCacheOptions>(key)
            .Validate(options => options.HasValidPrefix, "KeyPrefix must be valid text of less than 8 KiB. It may be empty.")
            .Validate(options => options.HasValidTimeout, "The cache's Timeout must be from 1 ms to 1 day.")
            .Validate(options => options.MaxLifetime is not { Ticks: <= 0 }, "MaxLifetime must be positive, or null for none.")
            .ValidateOnStart();
        services.TryAddKeyedSingleton(key, (provider, _) => new TableCache(
            HostedClient.Find(provider, key),
            HostedClient.OptionsOf<DistCuckooCacheOptions>(provider, key),
            provider.GetService<TimeProvider>() ?? TimeProvider.System));

        // Not TryAdd: the last registration wins, and MVC or AddDistributedMemoryCache may have added one already.
        return services
            .AddKeyedSingleton<IDistributedCache>(key, Same<TableCache>(key))
            .AddKeyedSingleton<IBufferDistributedCache>(key, Same<TableCache>(key));
    }

    private static Func<IServiceProvider, object?, T> Same<T>(string? key) =>
        (provider, _) => HostedClient.Resolve<T>(provider, key)!;
}
