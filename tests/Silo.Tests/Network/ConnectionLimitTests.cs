using System.Net;
using System.Net.Sockets;

namespace DistCuckoo.Silo.Tests.Network;

[Trait("Suite", "Slow")]
public sealed class ConnectionLimitTests : SiloTest
{
    private const int Flood = 900;

    [Fact]
    public async Task A_silo_with_1024_descriptors_refuses_a_flood_on_every_port_and_lives()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "The default follows the limit on descriptors only on Linux.");
        (int port, int siloPort, int httpPort) = (FreePort.Next(), FreePort.Next(), FreePort.Next());
        ChildProcess silo = Own(new ChildProcess(
        [
            "sh", "-c", "ulimit -n 1024 && exec \"$@\"", "sh", "dotnet", Repository.SiloProgram, "--store", Store,
            "--port", $"{port}", "--silo-port", $"{siloPort}", "--http-port", $"{httpPort}", "--lease", "1m",
        ]));
        await Eventually.True(() => silo.Output.Contains("is serving"), seconds: 120);
        await using IDistCuckooClient table = await Clients.ConnectAsync($"127.0.0.1:{port}");
        await table.FillAsync(100);

        List<Socket> held = [];
        foreach ((int flooded, int limit, string callers) in
            new[] { (port, 384, "clients"), (siloPort, 64, "other silos"), (httpPort, 64, "HTTP callers") })
        {
            Socket[] sockets = [.. Enumerable.Range(0, Flood).Select(_ => Connect(flooded))];
            held.AddRange(sockets);
            await Eventually.True(() => sockets.Count(IsClosed) >= Flood - limit);
            await Eventually.True(() => silo.Output.Contains($"The limit is {limit} from {callers}"));
        }

        await table.FillAsync(1000);

        held.ForEach(socket => socket.Dispose());
        await using IDistCuckooClient later = await Clients.ConnectAsync($"127.0.0.1:{port}");
        await later.AssertFilledAsync(1000);
        Assert.Equal("live\n", await Clients.Http.GetStringAsync($"http://127.0.0.1:{httpPort}/health/live"));
        Assert.Equal(0, await silo.TerminateAsync());
    }

    private static bool IsClosed(Socket socket) => !socket.Connected || socket.Poll(0, SelectMode.SelectRead);

    private Socket Connect(int port)
    {
        Socket socket = Own(new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp));
        try
        {
            socket.Connect(IPAddress.Loopback, port);
        }
        catch (SocketException error) when (error.SocketErrorCode is SocketError.ConnectionReset or SocketError.Shutdown)
        {
            // Refused before the call returned.
        }

        return socket;
    }
}
