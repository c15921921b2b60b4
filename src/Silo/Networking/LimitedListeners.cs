using System.Net;
using Microsoft.AspNetCore.Connections;
using Microsoft.Extensions.DependencyInjection;

namespace DistCuckoo.Silo.Networking;

/// <summary>
/// Closes connections past a port's limit before the next is accepted. Middleware would run too late: a flood is accepted
/// faster than it runs, and a process without a free descriptor cannot even start a thread.
/// </summary>
/// <param name="transport">What accepts the connections.</param>
/// <param name="limits">The limit of each port.</param>
/// <param name="refusal">What a connection past it is told, if its protocol has words for that.</param>
internal sealed class LimitedListeners(
    IConnectionListenerFactory transport, ConnectionLimits limits, ReadOnlyMemory<byte> refusal = default)
    : IConnectionListenerFactory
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
        new Listener(await transport.BindAsync(endpoint, cancellationToken), limits.Of(((IPEndPoint)endpoint).Port), refusal);

    /// <summary>Orleans's are keyed, and give way to <see cref="DirectSockets"/>. Kestrel registers a type.</summary>
    private static IConnectionListenerFactory Create(ServiceDescriptor plain, IServiceProvider provider) =>
        plain.IsKeyedService
            ? new DirectSockets()
            : (IConnectionListenerFactory)ActivatorUtilities.CreateInstance(provider, plain.ImplementationType!);

    private sealed class Listener(IConnectionListener listener, ConnectionLimit limit, ReadOnlyMemory<byte> refusal)
        : IConnectionListener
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

                if (refusal.IsEmpty)
                {
                    connection.Abort();
                }
                else
                {
                    await connection.Transport.Output.WriteAsync(refusal, cancellationToken);
                }

                await connection.DisposeAsync();
            }

            return null;
        }

        public ValueTask UnbindAsync(CancellationToken cancellationToken = default) => listener.UnbindAsync(cancellationToken);

        public ValueTask DisposeAsync() => listener.DisposeAsync();
    }
}
