using System.Net;
using System.Net.Sockets;

namespace DistCuckoo.Silo.Tests.Support;

/// <summary>A forwarded port on loopback. Like Docker's, it accepts first and closes if nothing is behind it.</summary>
internal sealed class Forwarder : IDisposable
{
    private readonly CancellationTokenSource _closed = new();
    private readonly TcpListener _listener;
    private readonly int _target;
    private long _bytesReturned;

    public Forwarder(int port, int target, IPAddress address = null)
    {
        _target = target;
        _listener = new TcpListener(address ?? IPAddress.Loopback, port);
        _listener.Start();
        Address = _listener.LocalEndpoint.ToString();
        _ = AcceptAsync(_closed.Token);
    }

    public string Address { get; }

    /// <summary>How much the target has sent through it.</summary>
    public long BytesReturned => Interlocked.Read(ref _bytesReturned);

    public void Dispose()
    {
        _closed.Cancel();
        _listener.Dispose();
    }

    private async Task AcceptAsync(CancellationToken closed)
    {
        while (true)
        {
            _ = ForwardAsync(await _listener.AcceptTcpClientAsync(closed), closed);
        }
    }

    private async Task ForwardAsync(TcpClient accepted, CancellationToken closed)
    {
        using TcpClient caller = accepted;
        using var target = new TcpClient { NoDelay = true };
        caller.NoDelay = true;
        await target.ConnectAsync(IPAddress.Loopback, _target, closed);
        await Task.WhenAny(caller.GetStream().CopyToAsync(target.GetStream(), closed), ReturnAsync());

        async Task ReturnAsync()
        {
            byte[] buffer = new byte[64 * 1024];
            for (int read; (read = await target.GetStream().ReadAsync(buffer, closed)) > 0;)
            {
                Interlocked.Add(ref _bytesReturned, read);
                await caller.GetStream().WriteAsync(buffer.AsMemory(0, read), closed);
            }
        }
    }
}
