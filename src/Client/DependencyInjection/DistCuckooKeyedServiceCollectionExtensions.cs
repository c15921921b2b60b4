using DistCuckoo;
using DistCuckoo.DependencyInjection;
using Microsoft.Extensions.Caching.Distributed;
using Microsoft.Extensions.Configuration;

namespace Microsoft.Extensions.DependencyInjection;

/// <summary>
/// Registers clients of several clusters, each under a key, for <see cref="FromKeyedServicesAttribute"/>. Each has options of
/// its own, whose name is the key, and otherwise behaves as the client of <c>AddDistCuckooClient</c> does.
/// </summary>
public static class DistCuckooKeyedServiceCollectionExtensions
{
    /// <summary>Adds a client of the cluster behind <paramref name="gateways"/>, as in <c>host1:30000,host2:30000</c>.</summary>
    public static IServiceCollection AddKeyedDistCuckooClient(this IServiceCollection services, string key, string gateways)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(gateways);
        return services.AddKeyedDistCuckooClient(key, options => options.Gateways = gateways);
    }

    /// <summary>Adds a client with the options that <paramref name="configure"/> sets.</summary>
    public static IServiceCollection AddKeyedDistCuckooClient(
        this IServiceCollection services, string key, Action<DistCuckooClientOptions> configure)
    {
        ArgumentNullException.ThrowIfNull(services);
        ArgumentException.ThrowIfNullOrEmpty(key);
        ArgumentNullException.ThrowIfNull(configure);
        return Registrations.AddClient(services, key).Configure(key, configure);
    }

    /// <summary>
    /// Adds a client with the options in <paramref name="configuration"/>: pass the section that is this client's own.
    /// </summary>
    public static IServiceCollection AddKeyedDistCuckooClient(
        this IServiceCollection services, string key, IConfiguration configuration)
    {
        ArgumentNullException.ThrowIfNull(configuration);
        return services.AddKeyedDistCuckooClient(key, options => ClientConfiguration.Bind(configuration, options));
    }

    /// <summary>
    /// Adds an <see cref="IDistributedCache"/> and an <see cref="IBufferDistributedCache"/> under <paramref name="key"/>, which
    /// use the client of that key.
    /// </summary>
    public static IServiceCollection AddKeyedDistCuckooCache(
        this IServiceCollection services, string key, Action<DistCuckooCacheOptions>? configure = null)
    {
        ArgumentNullException.ThrowIfNull(services);
        ArgumentException.ThrowIfNullOrEmpty(key);
        return Registrations.AddCache(services, key).Configure(key, configure ?? (_ => { }));
    }
}
