using System.Collections.Concurrent;
using System.Net;
using DistCuckoo.Resp.Commands;
using DistCuckoo.Resp.Wire;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Server.Kestrel.Transport.Sockets;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Options;

namespace DistCuckoo.Resp;

/// <summary>
/// Listens for Redis clients. Register it after the silo: it binds before that starts, so that a silo which is ready never
/// refuses, accepts once that has started, and answers what is under way before that stops.
/// </summary>
/// <param name="endpoint">Where it listens.</param>
/// <param name="transport">From <see cref="NewTransport"/>, or something around that.</param>
/// <param name="middleware">What a connection passes first, such as TLS.</param>
/// <param name="backend">What the connections share.</param>
/// <param name="logger">It gets no key, value or password.</param>
internal sealed class RespPort(
    EndPoint endpoint, IConnectionListenerFactory transport, IConnectionBuilder middleware, Backend backend, ILogger logger)
    : IHostedLifecycleService, IDisposable
{
    private static readonly TimeSpan StopTime = TimeSpan.FromSeconds(3);

    private readonly ConcurrentDictionary<ConnectionContext, Task> _open = new();
    private readonly CancellationTokenSource _stopping = new();
    private IConnectionListener? _listener;
    private Task _accepting = Task.CompletedTask;

    /// <summary>What Redis tells a connection past its limit.</summary>
    public static ReadOnlyMemory<byte> TooManyClients { get; } = "-ERR max number of clients reached\r\n"u8.ToArray();

    /// <summary>An eighth of the process's memory for all connections, but enough for the largest request.</summary>
    public static long DefaultMemory =>
        Math.Max(2L * RespLimits.RequestBytes, GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 8);

    /// <summary>Kestrel's sockets. A connection never blocks, so it runs on the thread that its bytes arrive on.</summary>
    public static IConnectionListenerFactory NewTransport() => new SocketTransportFactory(
        Options.Create(
            new SocketTransportOptions { UnsafePreferInlineScheduling = true, WaitForDataBeforeAllocatingBuffer = false }),
        NullLoggerFactory.Instance);

    public Task StartingAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public async Task StartAsync(CancellationToken cancellationToken) =>
        _listener = await transport.BindAsync(endpoint, cancellationToken);

    public Task StartedAsync(CancellationToken cancellationToken)
    {
        _accepting = AcceptAsync(
            middleware.Run(connection => new RespConnection(connection, backend, logger).RunAsync(_stopping.Token)).Build());
        return Task.CompletedTask;
    }

    public async Task StoppingAsync(CancellationToken cancellationToken)
    {
        await (_listener?.DisposeAsync() ?? default);
        await _accepting;
        await _stopping.CancelAsync();
        await Task.WhenAll(_open.Values).WaitAsync(StopTime, cancellationToken)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        foreach (ConnectionContext connection in _open.Keys)
        {
            connection.Abort();
        }
    }

    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StoppedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public void Dispose() => _stopping.Dispose();

    private async Task AcceptAsync(ConnectionDelegate serve)
    {
        while (await _listener!.AcceptAsync() is { } connection)
        {
            var served = new TaskCompletionSource();
            _open[connection] = served.Task;
            _ = Task.Run(async () =>
            {
                // A handshake that fails is the client's to report.
                await serve(connection).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                await connection.DisposeAsync().AsTask().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                _open.TryRemove(connection, out _);
                served.SetResult();
            });
        }
    }
}
