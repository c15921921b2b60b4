using System.Net;
using System.Net.Sockets;

namespace DistCuckoo.Cli.Tests;

/// <summary>A port that refuses connections, and is held so that nothing else can listen on it.</summary>
internal sealed class ClosedPort : IDisposable
{
    private readonly Socket _socket = new(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);

    public ClosedPort() => _socket.Bind(new IPEndPoint(IPAddress.Loopback, 0));

    public string Address => _socket.LocalEndPoint.ToString();

    public void Dispose() => _socket.Dispose();
}
