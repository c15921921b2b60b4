using DistCuckoo.DependencyInjection;
using Microsoft.Extensions.Diagnostics.HealthChecks;

namespace Microsoft.Extensions.DependencyInjection;

/// <summary>Adds the table to a host's health checks.</summary>
public static class DistCuckooHealthChecksBuilderExtensions
{
    /// <summary>
    /// Adds a check that is healthy while every shard serves, and degraded while some do. It fails when none does or the
    /// cluster cannot be reached, within seconds. It uses the client that <c>AddDistCuckooClient</c> adds.
    /// </summary>
    /// <param name="builder">The host's health checks.</param>
    /// <param name="name">The check's name in reports.</param>
    /// <param name="failureStatus">What a failure reports; by default <see cref="HealthStatus.Unhealthy"/>.</param>
    /// <param name="tags">For choosing the checks of an endpoint.</param>
    public static IHealthChecksBuilder AddDistCuckoo(
        this IHealthChecksBuilder builder,
        string name = "distcuckoo",
        HealthStatus? failureStatus = null,
        IEnumerable<string>? tags = null) =>
        Add(builder, key: null, name, failureStatus, tags);

    /// <summary>Adds the same check for the client that <c>AddKeyedDistCuckooClient</c> adds.</summary>
    /// <param name="builder">The host's health checks.</param>
    /// <param name="key">The client's key.</param>
    /// <param name="name">The check's name in reports; by default <c>distcuckoo-</c> and the key.</param>
    /// <param name="failureStatus">What a failure reports; by default <see cref="HealthStatus.Unhealthy"/>.</param>
    /// <param name="tags">For choosing the checks of an endpoint.</param>
    public static IHealthChecksBuilder AddKeyedDistCuckoo(
        this IHealthChecksBuilder builder,
        string key,
        string? name = null,
        HealthStatus? failureStatus = null,
        IEnumerable<string>? tags = null)
    {
        ArgumentException.ThrowIfNullOrEmpty(key);
        return Add(builder, key, name ?? $"distcuckoo-{key}", failureStatus, tags);
    }

    private static IHealthChecksBuilder Add(
        IHealthChecksBuilder builder, string? key, string name, HealthStatus? failureStatus, IEnumerable<string>? tags)
    {
        ArgumentNullException.ThrowIfNull(builder);
        return builder.Add(
            new HealthCheckRegistration(
                name, services => new TableHealthCheck(HostedClient.Find(services, key)), failureStatus, tags));
    }
}
