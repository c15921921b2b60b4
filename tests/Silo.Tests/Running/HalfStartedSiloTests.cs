using System.Net;
using System.Net.Sockets;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using OrleansSilo = Orleans.Runtime.Silo;

namespace DistCuckoo.Silo.Tests.Running;

/// <summary><see cref="HalfStartedSilo"/> reaches into Orleans. This fails if an upgrade breaks or obsoletes it.</summary>
public sealed class HalfStartedSiloTests
{
    [Fact]
    public async Task A_silo_whose_start_failed_frees_its_port_and_can_be_disposed()
    {
        int port = FreePort.Next();
        HostApplicationBuilder builder = Host.CreateEmptyApplicationBuilder(null);
        builder.UseOrleans(silo => silo.UseLocalhostClustering(port, FreePort.Next())
            .AddStartupTask((_, _) => throw new IOException("No start."), ServiceLifecycleStage.ApplicationServices));
        IHost host = builder.Build();
        await Assert.ThrowsAsync<IOException>(() => host.StartAsync());
        var silo = host.Services.GetRequiredService<OrleansSilo>();

        // Once Orleans stops such a silo by itself, delete HalfStartedSilo.
        await Assert.ThrowsAsync<InvalidOperationException>(() => silo.StopAsync(new CancellationToken(canceled: true)));
        Assert.Throws<SocketException>(() => Bind(port));

        await HalfStartedSilo.StopAsync(host.Services);

        Assert.True(silo.SiloTerminated.IsCompletedSuccessfully);
        await Task.Run(host.Dispose).WaitAsync(TimeSpan.FromSeconds(60));
        Bind(port);
    }

    private static void Bind(int port)
    {
        using var socket = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        socket.Bind(new IPEndPoint(IPAddress.Loopback, port));
    }
}
