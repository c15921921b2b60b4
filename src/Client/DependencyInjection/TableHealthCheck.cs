using DistCuckoo.Requests;
using Microsoft.Extensions.Diagnostics.HealthChecks;

namespace DistCuckoo.DependencyInjection;

internal sealed class TableHealthCheck(DistCuckooClient client) : IHealthCheck
{
    /// <summary>A probe wants the present state, so it does not sit out a failover as an operation does.</summary>
    private const int RetryMilliseconds = 250;

    /// <summary>The gateway waits for silos that do not answer before it reports on the rest.</summary>
    private static readonly TimeSpan CollectingTime = TimeSpan.FromSeconds(3);

    public static HealthCheckResult Judge(ClusterStatus status, HealthStatus failure)
    {
        int serving = status.Shards.Count(shard => shard.State == ShardState.Serving);
        ClusterProblem? gravest = status.Problems.FirstOrDefault(problem => problem.FailsCalls);
        bool isWhole = serving == status.Shards.Count && gravest is null;
        return new HealthCheckResult(
            serving == 0 ? failure : isWhole ? HealthStatus.Healthy : HealthStatus.Degraded,
            $"{serving} of {status.Shards.Count} shards are serving. {gravest?.Message}".TrimEnd());
    }

    public async Task<HealthCheckResult> CheckHealthAsync(
        HealthCheckContext context, CancellationToken cancellationToken = default)
    {
        var request = new ClusterRequest<ClusterStatus>(Environment.TickCount64 + RetryMilliseconds, grain => grain.GetStatus())
        {
            ExtraTime = CollectingTime,
        };
        try
        {
            ClusterStatus status = await client.Cluster.RunAsync(request, cancellationToken).ConfigureAwait(false);
            return Judge(status, context.Registration.FailureStatus);
        }
        catch (DistCuckooException error)
        {
            return new HealthCheckResult(context.Registration.FailureStatus, error.Message);
        }
    }
}
