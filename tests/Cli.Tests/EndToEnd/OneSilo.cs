namespace DistCuckoo.Cli.Tests.EndToEnd;

/// <summary>A silo that the tests of one class share, each with keys of its own.</summary>
public sealed class OneSilo : IAsyncLifetime
{
    public TableCluster Cluster { get; private set; }

    internal CommandLine Cli => new(Cluster.Gateways);

    public async ValueTask InitializeAsync() => Cluster = await TableCluster.StartAsync(options: table => table.Shards = 4);

    public ValueTask DisposeAsync() => Cluster.DisposeAsync();
}
