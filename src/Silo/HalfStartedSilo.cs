using System.Runtime.CompilerServices;
using Microsoft.Extensions.DependencyInjection;
using OrleansSilo = Orleans.Runtime.Silo;

namespace DistCuckoo.Silo;

/// <summary>Orleans refuses to stop a silo whose start has failed, which would then keep its ports from the next.</summary>
internal static class HalfStartedSilo
{
    /// <summary>Stops the parts that did start, unless the silo has stopped already.</summary>
    public static async Task StopAsync(IServiceProvider services)
    {
        var silo = services.GetRequiredService<OrleansSilo>();
        if (!silo.SiloTerminated.IsCompleted)
        {
            await services.GetRequiredService<ISiloLifecycleSubject>().OnStop(new CancellationToken(canceled: true))
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

            // Disposing the silo waits for this, and nothing public can complete it.
            Terminated(silo).TrySetResult(0);
        }
    }

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "siloTerminatedTask")]
    private static extern ref TaskCompletionSource<int> Terminated(OrleansSilo silo);
}
