using System.Diagnostics;
using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Grains.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;

namespace DistCuckoo.Silo;

/// <summary>
/// Bounds a stop. Without its store, Orleans tries for minutes to record that it leaves, and heeds no cancellation. Ending
/// the process instead is safe: it is only a crash.
/// </summary>
internal static class Shutdown
{
    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(100);

    /// <summary>Waits for a silo's run. Once it was told to stop, ends the process rather than wait in vain.</summary>
    public static async Task WatchAsync(Task run, IHost host, ILogger logger, CancellationToken stopping)
    {
        TimeSpan limit = host.Services.GetRequiredService<IOptions<HostOptions>>().Value.ShutdownTimeout;
        SiloNode node = host.Services.GetRequiredService<SiloNode>();
        await run.WaitAsync(stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        for (var clock = Stopwatch.StartNew(); await Task.WhenAny(run, Task.Delay(Poll, CancellationToken.None)) != run;)
        {
            string? obstacle = node.Leases.Current is { Holds: false, Problem: { } outage } ? outage
                : clock.Elapsed > limit ? "Orleans did not stop in time."
                : null;
            if (obstacle is not null)
            {
                logger.StoppedUncleanly(obstacle);
                FlushLog(host);
                Environment.Exit(0);
            }
        }

        await run;
    }

    private static void FlushLog(IHost host)
    {
        foreach (ILoggerProvider provider in host.Services.GetServices<ILoggerProvider>())
        {
            provider.Dispose();
        }
    }
}
