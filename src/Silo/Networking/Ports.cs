using System.Net;
using System.Net.Sockets;
using DistCuckoo.Silo.Configuration;

namespace DistCuckoo.Silo.Networking;

internal static class Ports
{
    /// <summary>Orleans binds in a way that lets a second silo share its port without any error, so try them first.</summary>
    public static void CheckFree(SiloSettings settings)
    {
        Check(settings.Bound, settings.GatewayPort, Setting.Port);
        Check(settings.Bound, settings.SiloPort, Setting.SiloPort);
        if (settings.HttpPort != 0)
        {
            Check(settings.Bound, settings.HttpPort, Setting.HttpPort);
        }

        if (settings.Redis is { Endpoint: var redis })
        {
            Check(redis.Address, redis.Port, Setting.RedisPort);
        }
    }

    private static void Check(IPAddress address, int port, Setting setting)
    {
        var endpoint = new IPEndPoint(address, port);
        try
        {
            using var socket = new Socket(address.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
            socket.Bind(endpoint);
        }
        catch (SocketException error)
        {
            string cause = error.SocketErrorCode switch
            {
                SocketError.AddressAlreadyInUse => $"the port is in use. Choose another with {setting.Flag}",
                SocketError.AddressNotAvailable => "this machine has no such address. See --bind",
                _ => error.Message,
            };
            throw new SiloException($"Cannot listen on {endpoint}: {cause}.");
        }
    }
}
