using System.Text.Json.Serialization;
using DistCuckoo.Grains.Endpoints;
using DistCuckoo.Grains.Health;
using DistCuckoo.Silo.Configuration;
using Microsoft.Extensions.Hosting;

namespace DistCuckoo.Silo.StatusPage;

/// <summary>Makes one report at a time, which all who ask meanwhile share: HTTP is open, and a report calls every silo.</summary>
internal sealed class StatusReporter(
    StatusCollector status, Readiness readiness, SiloSettings settings, IHostApplicationLifetime lifetime)
{
    private readonly Lock _lock = new();
    private Task<StatusReport>? _latest;

    public Task<StatusReport> GetAsync()
    {
        lock (_lock)
        {
            return _latest = _latest is { IsCompleted: false } ? _latest : Task.Run(MakeAsync);
        }
    }

    private async Task<StatusReport> MakeAsync()
    {
        ClusterStatus? cluster = lifetime.ApplicationStarted.IsCancellationRequested ? await status.CollectAsync() : null;
        Verdict verdict = readiness.Judge();
        return new StatusReport(settings.Name, verdict.IsReady ? null : verdict.Text, cluster);
    }
}

/// <param name="Silo">The silo that answers.</param>
/// <param name="NotReady">Why it is not ready, or null.</param>
/// <param name="Cluster">The cluster as it sees it, or null until it has joined.</param>
internal sealed record StatusReport(string Silo, string? NotReady, ClusterStatus? Cluster);

[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase, UseStringEnumConverter = true)]
[JsonSerializable(typeof(StatusReport))]
internal sealed partial class StatusJson : JsonSerializerContext;
