using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Silo.Configuration;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using OpenTelemetry.Metrics;
using OpenTelemetry.Resources;

namespace DistCuckoo.Silo;

/// <summary>Exports metrics for Prometheus at <c>/metrics</c>, and over OTLP if its variables name an endpoint.</summary>
internal static class Telemetry
{
    /// <summary>Room for every shard and all that it was split from. The default folds all past 2,000 into one.</summary>
    private const int ShardSeries = 2 * DistCuckooOptions.MaxShards;

    public static void Add(IServiceCollection services, SiloSettings settings)
    {
        IConfiguration variables = new ConfigurationBuilder().AddEnvironmentVariables().Build();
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

                if (!string.IsNullOrEmpty(variables["OTEL_EXPORTER_OTLP_ENDPOINT"])
                    || !string.IsNullOrEmpty(variables["OTEL_EXPORTER_OTLP_METRICS_ENDPOINT"]))
                {
                    metrics.AddOtlpExporter();
                }
            });
    }
}
