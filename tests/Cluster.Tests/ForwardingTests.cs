using System.Collections.Concurrent;
using DistCuckoo.Connecting;
using DistCuckoo.Protocol;
using Microsoft.Extensions.Logging.Abstractions;

namespace DistCuckoo.Cluster.Tests;

/// <summary>A client that reaches only one silo, as behind a load balancer.</summary>
public sealed class ForwardingTests
{
    [Fact]
    public async Task A_gateway_of_release_1_is_given_only_calls_that_it_can_read()
    {
        ConcurrentQueue<string> methods = [];
        string old = null;
        await using TableCluster cluster = await StartAsync(async call =>
        {
            methods.Enqueue(call.MethodName);
            await call.Invoke();
            if (call.Result is ClusterMap map)
            {
                call.Result = map with
                {
                    Silos = [.. map.Silos.Select(silo => silo.Address == old ? new(silo.Address, silo.Gateways) : silo)],
                };
            }
        });
        old = cluster.Silos[0].SiloAddress.ToParsableString();
        using DistCuckooClient table = ThroughFirst(cluster);
        Key far = KeysOnSecond(cluster).First(), locked = KeysOnSecond(cluster).Last();

        await table.FillAsync(100);
        await table.AssertFilledAsync(100);
        await table.SetAsync(far, new byte[400_000]);
        Assert.Equal(400_000, (await table.GetEntryAsync(far)).Value.Value.Length);
        Assert.Equal(100, await table.DeleteByPrefixAsync("key"));

        DistCuckooLock held = await cluster.Client.LockAsync(locked, TimeSpan.FromHours(1));
        int before = methods.Count(name => name == nameof(IShardGrain.Write));
        Task<DistCuckooLock> waiter = table.LockAsync(locked, TimeSpan.FromHours(1)).AsTask();
        long startedAt = Environment.TickCount64;
        await Task.Delay(500);
        await held.DisposeAsync();
        await using DistCuckooLock next = await waiter;

        long mostAsks = 4 + ((Environment.TickCount64 - startedAt) / 200);
        Assert.InRange(methods.Count(name => name == nameof(IShardGrain.Write)) - before, 1, mostAsks);
        Assert.Empty(methods.Intersect(Release1SiloTests.NewMethods));
    }

    [Fact]
    public async Task A_call_ends_when_its_owner_leaves_and_applies_once()
    {
        TaskCompletionSource applied = new(), never = new();
        await using TableCluster cluster = await StartAsync(async call =>
        {
            await call.Invoke();
            await (call.MethodName == nameof(IShardGrain.Write) && applied.TrySetResult() ? never.Task : Task.CompletedTask);
        });
        using DistCuckooClient table = ThroughFirst(cluster);

        Task<long> counted = table.IncrementAsync(KeysOnSecond(cluster).First()).AsTask();
        await applied.Task;
        await cluster.AbortAsync(cluster.Silos[1]);

        Assert.Equal(1, await counted.WaitAsync(TimeSpan.FromSeconds(30)));
    }

    private static Task<TableCluster> StartAsync(IncomingGrainCallFilterDelegate filter) =>
        TableCluster.StartAsync(2, table => table.Shards = 4, silo => silo.AddIncomingGrainCallFilter(filter));

    private static Key[] KeysOnSecond(TableCluster cluster) =>
    [
        .. CallTests.Keys(100).Where(key =>
            cluster.Nodes().Last().Host.Shards.Any(shard => shard.Id.Holds(RoutingHash.Of(key.Span, shard.HashSeed)))),
    ];

    private static DistCuckooClient ThroughFirst(TableCluster cluster)
    {
        var options = new DistCuckooClientOptions { Gateways = TableCluster.GatewayOf(cluster.Silos[0]) };
        options.ConnectTimeout = options.AttemptTimeout = options.OperationTimeout = TimeSpan.FromHours(1);
        return new DistCuckooClient(options, gateways: new SeedOnly(new GatewayPool(options, NullLogger.Instance)));
    }

    /// <summary>Keeps the other silos' addresses from the pool.</summary>
    private sealed class SeedOnly(GatewayPool pool) : IGateways
    {
        public ValueTask<Gateway> GetAsync(string silo, CancellationToken cancellationToken) =>
            pool.GetAsync(silo, cancellationToken);

        public void Learn(ClusterMap map, Gateway source)
        {
        }

        public void Suspect(Gateway gateway) => pool.Suspect(gateway);

        public void Dispose() => pool.Dispose();
    }
}
