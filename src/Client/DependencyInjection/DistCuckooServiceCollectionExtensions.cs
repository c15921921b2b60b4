using DistCuckoo;
using DistCuckoo.DependencyInjection;
using Microsoft.Extensions.Caching.Distributed;
using Microsoft.Extensions.Configuration;

namespace Microsoft.Extensions.DependencyInjection;

/// <summary>
/// Registers one shared <see cref="IDistCuckooClient"/>. Its options are checked when the host starts. It connects in the
/// background, so the host starts while the cluster is down. Calls add up: a later one changes the same client's options.
/// </summary>
public static class DistCuckooServiceCollectionExtensions
{
    /// <summary>
    /// Adds a client that goes through the host's own Orleans client or silo, unless its
    /// <see cref="DistCuckooClientOptions.Gateways"/> are set elsewhere.
    /// </summary>
    public static IServiceCollection AddDistCuckooClient(this IServiceCollection services)
    {
        ArgumentNullException.ThrowIfNull(services);
        return Registrations.AddClient(services, key: null);
    }

    /// <summary>Adds a client of the cluster behind <paramref name="gateways"/>, as in <c>host1:30000,host2:30000</c>.</summary>
    public static IServiceCollection AddDistCuckooClient(this IServiceCollection services, string gateways)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(gateways);
        return services.AddDistCuckooClient(options => options.Gateways = gateways);
    }

    /// <summary>Adds a client with the options that <paramref name="configure"/> sets.</summary>
    public static IServiceCollection AddDistCuckooClient(
        this IServiceCollection services, Action<DistCuckooClientOptions> configure)
    {
        ArgumentNullException.ThrowIfNull(configure);
        return services.AddDistCuckooClient().Configure(configure);
    }

    /// <summary>
    /// Adds a client with the options in <paramref name="configuration"/>, or in its section <c>DistCuckoo</c> if it has one.
    /// The keys are the names of the properties of <see cref="DistCuckooClientOptions"/>. They are read once.
    /// </summary>
    public static IServiceCollection AddDistCuckooClient(this IServiceCollection services, IConfiguration configuration)
    {
        ArgumentNullException.ThrowIfNull(configuration);
        return services.AddDistCuckooClient(options => ClientConfiguration.Bind(configuration, options));
    }

    /// <summary>
    /// Makes the table the host's <see cref="IDistributedCache"/> and <see cref="IBufferDistributedCache"/>. It uses the
    /// client that <c>AddDistCuckooClient</c> adds.
    /// </summary>
    public static IServiceCollection AddDistCuckooCache(this IServiceCollection services)
    {
        ArgumentNullException.ThrowIfNull(services);
        return Registrations.AddCache(services, key: null);
    }

    /// <inheritdoc cref="AddDistCuckooCache(IServiceCollection)"/>
    public static IServiceCollection AddDistCuckooCache(
        this IServiceCollection services, Action<DistCuckooCacheOptions> configure)
    {
        ArgumentNullException.ThrowIfNull(configure);
        return services.AddDistCuckooCache().Configure(configure);
    }
}
