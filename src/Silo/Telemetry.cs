using System.Net;
using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Silo.Configuration;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using OpenTelemetry.Metrics;
using OpenTelemetry.Resources;

namespace DistCuckoo.Silo;

/// <summary>Exports the metrics: for Prometheus at <c>/metrics</c>, and over OTLP if its standard variables name an endpoint.</summary>
internal static class Telemetry
{
    public static void Add(IServiceCollection services, SiloSettings settings)
    {
        IConfiguration variables = new ConfigurationBuilder().AddEnvironmentVariables().Build();
        services.AddSingleton(variables);
        services.AddOpenTelemetry()
            .ConfigureResource(resource => resource
                .AddService("distcuckoo", serviceInstanceId: new IPEndPoint(settings.Advertised, settings.GatewayPort).ToString())
                .AddEnvironmentVariableDetector())
            .WithMetrics(metrics =>
            {
                metrics.AddMeter(SiloMetrics.MeterName, "System.Runtime");
                if (settings.HttpPort != 0)
                {
                    metrics.AddPrometheusExporter();
                }

                if (!string.IsNullOrEmpty(variables["OTEL_EXPORTER_OTLP_ENDPOINT"] ?? variables["OTEL_EXPORTER_OTLP_METRICS_ENDPOINT"]))
                {
                    metrics.AddOtlpExporter();
                }
            });
    }
}
