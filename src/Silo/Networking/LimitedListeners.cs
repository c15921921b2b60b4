using System.Net;
using Microsoft.AspNetCore.Connections;
using Microsoft.Extensions.DependencyInjection;

namespace DistCuckoo.Silo.Networking;

/// <summary>
/// Closes connections past a port's limit before the next is accepted. Middleware would run too late: a flood is accepted
/// faster than it runs, and a process without a free descriptor cannot even start a thread.
/// </summary>
internal sealed class LimitedListeners(IConnectionListenerFactory transport, ConnectionLimits limits) : IConnectionListenerFactory
{
    /// <summary>Wraps every transport that is registered: Orleans's two and Kestrel's, whatever ports they bind.</summary>
    public static void Arrange(IServiceCollection services, ConnectionLimits limits)
    {
        for (int i = 0; i < services.Count; i++)
        {
            if (services[i] is { } plain && plain.ServiceType == typeof(IConnectionListenerFactory))
            {
                services[i] = ServiceDescriptor.KeyedSingleton<IConnectionListenerFactory>(
                    plain.ServiceKey, (provider, _) => new LimitedListeners(Create(plain, provider), limits));
            }
        }
    }

    public async ValueTask<IConnectionListener> BindAsync(EndPoint endpoint, CancellationToken cancellationToken = default) =>
        new Listener(await transport.BindAsync(endpoint, cancellationToken), limits.Of(((IPEndPoint)endpoint).Port));

    /// <summary>Orleans registers a keyed factory method, and Kestrel a type.</summary>
    private static IConnectionListenerFactory Create(ServiceDescriptor plain, IServiceProvider provider) =>
        (IConnectionListenerFactory)(plain.IsKeyedService
            ? plain.KeyedImplementationFactory!(provider, plain.ServiceKey)
            : ActivatorUtilities.CreateInstance(provider, plain.ImplementationType!));

    private sealed class Listener(IConnectionListener listener, ConnectionLimit limit) : IConnectionListener
    {
        public EndPoint EndPoint => listener.EndPoint;

        public async ValueTask<ConnectionContext?> AcceptAsync(CancellationToken cancellationToken = default)
        {
            while (await listener.AcceptAsync(cancellationToken) is { } connection)
            {
                if (limit.TryEnter())
                {
                    connection.ConnectionClosed.Register(limit.Leave);
                    return connection;
                }

                connection.Abort();
                await connection.DisposeAsync();
            }

            return null;
        }

        public ValueTask UnbindAsync(CancellationToken cancellationToken = default) => listener.UnbindAsync(cancellationToken);

        public ValueTask DisposeAsync() => listener.DisposeAsync();
    }
}
