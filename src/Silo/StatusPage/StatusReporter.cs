using System.Text.Json.Serialization;
using DistCuckoo.Grains.Hosting;
using DistCuckoo.Silo.Configuration;
using Microsoft.Extensions.Hosting;

namespace DistCuckoo.Silo.StatusPage;

/// <summary>Makes one report at a time, which all who ask meanwhile share: HTTP is open, and a report calls every silo.</summary>
internal sealed class StatusReporter(SiloNode node, SiloSettings settings, IHostApplicationLifetime lifetime)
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
        ClusterStatus? cluster = lifetime.ApplicationStarted.IsCancellationRequested ? await node.Status.CollectAsync() : null;
        return new StatusReport(settings.Name, node.Unreadiness(), cluster);
    }
}

/// <param name="Silo">The silo that answers.</param>
/// <param name="NotReady">Why it is not ready, or null.</param>
/// <param name="Cluster">The cluster as it sees it, or null until it has joined.</param>
internal sealed record StatusReport(string Silo, string? NotReady, ClusterStatus? Cluster);

[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase, UseStringEnumConverter = true)]
[JsonSerializable(typeof(StatusReport))]
internal sealed partial class StatusJson : JsonSerializerContext;
