using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace DistCuckoo.Silo;

/// <summary>
/// Starts Orleans after the web server and stops it before. A host does the reverse, which would fail a liveness probe for
/// as long as the silo joins or hands its shards over.
/// </summary>
internal sealed class SiloWithinHttp(IHostedService silo) : IHostedLifecycleService
{
    /// <summary>Wraps the hosted service that <c>AddOrleans</c> has registered.</summary>
    public static void Arrange(IServiceCollection services)
    {
        ServiceDescriptor orleans = services.Single(service => service.ServiceType == typeof(IHostedService)
            && service.ImplementationType?.Assembly == typeof(Orleans.Runtime.Silo).Assembly);
        services.Remove(orleans);
        services.AddHostedService(provider =>
            new SiloWithinHttp((IHostedService)ActivatorUtilities.CreateInstance(provider, orleans.ImplementationType!)));
    }

    public Task StartingAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StartedAsync(CancellationToken cancellationToken) => silo.StartAsync(cancellationToken);

    public Task StoppingAsync(CancellationToken cancellationToken) => silo.StopAsync(cancellationToken);

    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StoppedAsync(CancellationToken cancellationToken) => Task.CompletedTask;
}
