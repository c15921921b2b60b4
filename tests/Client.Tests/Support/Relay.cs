using System.Net;
using System.Net.Sockets;

namespace DistCuckoo.Client.Tests.Support;

/// <summary>A loopback port before a gateway, at which a test can hold or cut what clients send.</summary>
internal sealed class Relay : IDisposable
{
    private readonly TcpListener _listener = new(IPAddress.Loopback, FreePort.Next());
    private CancellationTokenSource _cut = new();

    public Relay(string target)
    {
        Target = target;
        _listener.Start();
        Address = _listener.LocalEndpoint.ToString();
        _ = AcceptAsync();
    }

    public string Address { get; }

    public string Target { get; set; }

    /// <summary>Gets the number of each read from a connection, in which the greeting is 0. False closes it.</summary>
    public Func<int, Task<bool>> Passes { get; set; } = _ => Task.FromResult(true);

    public void Cut() => Interlocked.Exchange(ref _cut, new()).Cancel();

    public void Dispose()
    {
        _listener.Dispose();
        Cut();
    }

    private async Task AcceptAsync()
    {
        while (true)
        {
            _ = RelayAsync(await _listener.AcceptTcpClientAsync(), _cut.Token);
        }
    }

    private async Task RelayAsync(TcpClient accepted, CancellationToken cut)
    {
        using TcpClient client = accepted, gateway = new() { NoDelay = true };
        client.NoDelay = true;
        await gateway.ConnectAsync(IPEndPoint.Parse(Target), cut);
        await Task.WhenAny(gateway.GetStream().CopyToAsync(client.GetStream(), cut), SendAsync());

        async Task SendAsync()
        {
            byte[] buffer = new byte[64 * 1024];
            for (int number = 0, read; (read = await client.GetStream().ReadAsync(buffer, cut)) > 0 && await Passes(number++);)
            {
                await gateway.GetStream().WriteAsync(buffer.AsMemory(0, read), cut);
            }
        }
    }
}
