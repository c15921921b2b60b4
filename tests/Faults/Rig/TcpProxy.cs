using System.Net;
using System.Net.Sockets;

namespace DistCuckoo.Faults.Rig;

/// <summary>Forwards connections faithfully, until a <see cref="Trap"/> recognises a request.</summary>
internal sealed class TcpProxy : IDisposable
{
    private readonly TcpListener _listener;
    private readonly IPAddress _target;
    private volatile int[] _ports;
    private int _connections;
    private volatile Trap? _trap;

    public TcpProxy(string address, string targetAddress, int targetPort)
    {
        (_target, _ports) = (IPAddress.Parse(targetAddress), [targetPort]);
        _listener = new TcpListener(IPAddress.Parse(address), 0);
        _listener.Start();
        _ = AcceptAsync();
    }

    public IPEndPoint Endpoint => (IPEndPoint)_listener.LocalEndpoint;

    /// <summary>Catches the first request that has <paramref name="marker"/> in it.</summary>
    public Trap Arm(string marker, TrapKind kind) => _trap = new Trap(marker, kind);

    /// <summary>New connections go to these ports in turn. Those that are open stay where they are.</summary>
    public void Retarget(params int[] ports) => _ports = ports;

    public void Dispose() => _listener.Dispose();

    private static async Task PumpAsync(Socket from, Socket to, Func<ReadOnlyMemory<byte>, bool> intercept)
    {
        byte[] buffer = new byte[64 * 1024];
        for (int length; (length = await from.ReceiveAsync(buffer)) > 0;)
        {
            if (!intercept(buffer.AsMemory(0, length)))
            {
                await to.SendAsync(buffer.AsMemory(0, length));
            }
        }
    }

    private async Task AcceptAsync()
    {
        while (true)
        {
            _ = ForwardAsync(await _listener.AcceptSocketAsync());
        }
    }

    private async Task ForwardAsync(Socket accepted)
    {
        using Socket caller = accepted;
        using var server = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        caller.NoDelay = true;
        int[] ports = _ports;
        await server.ConnectAsync(_target, ports[Interlocked.Increment(ref _connections) % ports.Length]);

        Trap? sprung = null;
        Task requests = PumpAsync(caller, server, bytes =>
        {
            sprung ??= _trap is { } trap && trap.TrySpring(bytes.Span, caller, server) ? trap : null;
            return sprung?.TakeRequest(bytes.Span) ?? false;
        });
        Task replies = PumpAsync(server, caller, _ => sprung?.TakeReply() ?? false);
        await Task.WhenAny(requests, replies);
        if (sprung is not null)
        {
            await Task.WhenAny(sprung.Done, replies);
            sprung.End();
        }
    }
}
