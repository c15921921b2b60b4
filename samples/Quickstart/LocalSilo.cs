using System.Net;
using System.Net.Sockets;
using DistCuckoo;
using DistCuckoo.Table;
using Microsoft.Extensions.Hosting;

namespace Quickstart;

/// <summary>A silo in this process, on free loopback ports and a store that is deleted afterwards.</summary>
internal sealed class LocalSilo(IHost host, DirectoryInfo folder, int gatewayPort) : IAsyncDisposable
{
    public const double Load = 0.999;

    public string Gateway => $"localhost:{gatewayPort}";

    public static async Task<LocalSilo> StartAsync()
    {
        DirectoryInfo folder = Directory.CreateTempSubdirectory("distcuckoo-quickstart-");
        (int siloPort, int gatewayPort) = FreePorts();
        HostApplicationBuilder builder = Host.CreateEmptyApplicationBuilder(null);
        builder.UseOrleans(silo => silo
            .AddDistCuckoo(table =>
            {
                table.Store = Path.Combine(folder.FullName, "table.db");

                // The paper's algorithm as written, at a load that takes two phases. The defaults are faster, with one.
                (table.Algorithm, table.Load) = (InsertionAlgorithm.Advanced, Load);
            })
            .UseDistCuckooClustering()
            .ConfigureEndpoints(IPAddress.Loopback, siloPort, gatewayPort));
        IHost host = builder.Build();
        await host.StartAsync();
        return new LocalSilo(host, folder, gatewayPort);
    }

    public async ValueTask DisposeAsync()
    {
        await host.StopAsync();
        host.Dispose();
        folder.Delete(recursive: true);
    }

    private static (int, int) FreePorts()
    {
        using var first = new TcpListener(IPAddress.Loopback, 0);
        using var second = new TcpListener(IPAddress.Loopback, 0);
        first.Start();
        second.Start();
        return (((IPEndPoint)first.LocalEndpoint).Port, ((IPEndPoint)second.LocalEndpoint).Port);
    }
}
