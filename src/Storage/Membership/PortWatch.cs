using System.Net;
using System.Net.Sockets;

namespace DistCuckoo.Storage.Membership;

/// <summary>Tells a process that has gone from one that is paused or has lost the store, whose port still opens.</summary>
internal sealed class PortWatch
{
    /// <summary>As long as Orleans's own probes wait by default, before they vote a silent member dead.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(15);

    private static readonly TimeSpan ConnectTimeout = TimeSpan.FromSeconds(3);

    private readonly Lock _lock = new();
    private Dictionary<string, long> _silentSince = [];

    /// <summary>Blocks. Returns those of the Orleans addresses whose port refuses, or has long been silent.</summary>
    public HashSet<string> FindGone(string[] addresses)
    {
        long now = Machine.Real.GetTimestamp();
        SocketError[] answers = Task.WhenAll(addresses.Select(KnockAsync)).GetAwaiter().GetResult();
        lock (_lock)
        {
            _silentSince = addresses.Where((_, i) => answers[i] != SocketError.Success)
                .ToDictionary(address => address, address => _silentSince.GetValueOrDefault(address, now));
            return
            [
                .. addresses.Where((address, i) => answers[i] == SocketError.ConnectionRefused
                    || (_silentSince.TryGetValue(address, out long since) && Machine.Real.GetElapsedTime(since) > Patience)),
            ];
        }
    }

    /// <summary>Whether an Orleans address refuses connections, as when its process has gone.</summary>
    public static async Task<bool> RefusesAsync(string address) =>
        await KnockAsync(address).ConfigureAwait(false) == SocketError.ConnectionRefused;

    private static async Task<SocketError> KnockAsync(string address)
    {
        IPEndPoint port = SiloAddress.FromParsableString(address).Endpoint;
        using var timeout = new CancellationTokenSource(ConnectTimeout);
        try
        {
            using var socket = new Socket(port.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
            await socket.ConnectAsync(port, timeout.Token).ConfigureAwait(false);
            return SocketError.Success;
        }
        catch (Exception error) when (error is SocketException or OperationCanceledException)
        {
            return (error as SocketException)?.SocketErrorCode ?? SocketError.TimedOut;
        }
    }
}
