using System.Security.Cryptography;
using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Silo.Configuration;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using OpenTelemetry.Metrics;
using OpenTelemetry.Resources;

namespace DistCuckoo.Silo;

/// <summary>Exports metrics for Prometheus at <c>/metrics</c>, and over OTLP if its variables name an endpoint.</summary>
internal static class Telemetry
{
    /// <summary>Room for every shard and all that it was split from. The default folds all past 2,000 into one.</summary>
    private const int ShardSeries = 2 * DistCuckooOptions.MaxShards;

    private static readonly string[] EndpointVariables = ["OTEL_EXPORTER_OTLP_ENDPOINT", "OTEL_EXPORTER_OTLP_METRICS_ENDPOINT"];

    public static void Add(IServiceCollection services, SiloSettings settings)
    {
        IConfiguration variables = new ConfigurationBuilder().AddEnvironmentVariables().Build();
        string[] endpoints = [.. EndpointVariables.Where(name => !string.IsNullOrEmpty(variables[name]))];

        // The exporter would pass over it in silence, and send to its default address.
        if (Array.Find(endpoints, name => !IsWebAddress(variables[name])) is { } malformed)
        {
            throw new SettingsException($"{malformed} must be a URL that starts with http:// or https://.");
        }

        services.AddSingleton(variables);
        services.AddOpenTelemetry()
            .ConfigureResource(resource => resource
                .AddService("distcuckoo", serviceInstanceId: settings.Name)
                .AddEnvironmentVariableDetector())
            .WithMetrics(metrics =>
            {
                metrics.AddMeter(SiloMetrics.MeterName, "System.Runtime")
                    .AddView("distcuckoo.shard.*", new MetricStreamConfiguration { CardinalityLimit = ShardSeries });
                if (settings.HttpPort != 0)
                {
                    metrics.AddPrometheusExporter();
                }

                if (endpoints.Length > 0)
                {
                    metrics.AddOtlpExporter();
                }
            });
    }

    /// <summary>Makes the exporters, which is when they read their variables.</summary>
    public static THost Start<THost>(THost host)
        where THost : IHost
    {
        try
        {
            host.Services.GetRequiredService<MeterProvider>();
            return host;
        }
        catch (Exception error) when (error is ArgumentException or FormatException or NotSupportedException or IOException
            or InvalidOperationException or UnauthorizedAccessException or CryptographicException)
        {
            // The error's own message may quote a header, which is usually a password.
            throw new SettingsException(
                "An OTEL_EXPORTER_OTLP_* variable is malformed. Headers must be name=value pairs between commas, "
                + "and certificates readable PEM files.");
        }
    }

    private static bool IsWebAddress(string? text) =>
        Uri.TryCreate(text, UriKind.Absolute, out Uri? url) && url.Scheme is "http" or "https";
}
