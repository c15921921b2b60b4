using System.Net;
using DistCuckoo.Grains.Hosting;
using DistCuckoo.Grains.Ownership;
using DistCuckoo.Resp.Commands;
using Microsoft.AspNetCore.Connections;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging.Abstractions;

namespace DistCuckoo.Resp.Tests.Support;

/// <summary>A silo in this process, with a Redis port. The tests of a class share it, each with keys of its own.</summary>
public sealed class PortRig : IAsyncLifetime
{
    private readonly List<RespPort> _ports = [];

    public TableCluster Cluster { get; private set; }

    public int Port { get; private set; }

    public async ValueTask InitializeAsync()
    {
        Cluster = await TableCluster.StartAsync(options: table => table.Shards = 4);
        Port = await OpenAsync(NewBackend());
    }

    public Task<RespClient> ConnectAsync() => RespClient.ConnectAsync(Port);

    public async ValueTask DisposeAsync()
    {
        await Task.WhenAll(_ports.Select(port => port.StoppingAsync(default)));
        await Cluster.DisposeAsync();
    }

    /// <summary>With a <paramref name="client"/> of another cluster, it is as on a silo that owns no shard.</summary>
    internal Backend NewBackend(string password = null, long memory = 1L << 30, IDistCuckooClient client = null)
    {
        ShardHost shards = Cluster.Silos[0].SiloHost.Services.GetRequiredService<SiloNode>().Host;
        return new Backend(
            (DistCuckooClient)(client ?? Cluster.Client), (seed, frame) => shards.ReadFlat(seed, frame, false), password, memory);
    }

    /// <summary>Opens a further port, and returns its number.</summary>
    internal async Task<int> OpenAsync(Backend backend)
    {
        var endpoint = new IPEndPoint(IPAddress.Loopback, FreePort.Next());
        var port = new RespPort(endpoint, RespPort.NewTransport(), new ConnectionBuilder(null), backend, NullLogger.Instance);
        await port.StartAsync(default);
        await port.StartedAsync(default);
        _ports.Add(port);
        return endpoint.Port;
    }
}
