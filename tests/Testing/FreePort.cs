using System.Net;
using System.Net.Sockets;

namespace DistCuckoo.Testing;

/// <summary>
/// Hands out loopback ports that stay free until they are used, also across a restart. They lie below the range that the
/// system gives to outgoing connections, in blocks that a process claims by listening on their first port.
/// </summary>
public static class FreePort
{
    private const int First = 12_000;
    private const int BlockSize = 100;
    private const int Blocks = 170;

    private static readonly List<Socket> Claims = [];
    private static int _next;

    public static int Next()
    {
        lock (Claims)
        {
            while (true)
            {
                if (_next % BlockSize == 0)
                {
                    ClaimBlock();
                }

                using Socket probe = TryListen(_next++);
                if (probe is not null)
                {
                    return _next - 1;
                }
            }
        }
    }

    private static void ClaimBlock()
    {
        int[] starts = [.. Enumerable.Range(0, Blocks).Select(block => First + (block * BlockSize))];
        Random.Shared.Shuffle(starts);
        Socket claim = starts.Select(TryListen).First(socket => socket is not null);
        Claims.Add(claim);
        _next = ((IPEndPoint)claim.LocalEndPoint).Port + 1;
    }

    private static Socket TryListen(int port)
    {
        var socket = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        try
        {
            socket.Bind(new IPEndPoint(IPAddress.Loopback, port));
            socket.Listen();
            return socket;
        }
        catch (SocketException)
        {
            socket.Dispose();
            return null;
        }
    }
}
