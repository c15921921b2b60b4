using System.Collections.Concurrent;
using DistCuckoo.Protocol;

[assembly: AssemblyFixture(typeof(SharedTable))]

namespace DistCuckoo.Client.Tests.Support;

/// <summary>
/// One silo for all tests, which keep apart by random keys. It has a single shard, so one client's concurrent writes share
/// a frame. A test can step into the frames that carry its key.
/// </summary>
public sealed class SharedTable : IAsyncLifetime, IIncomingGrainCallFilter
{
    private readonly ConcurrentDictionary<string, Func<IIncomingGrainCallContext, Task>> _interceptors = new();
    private TableCluster _cluster;

    /// <summary>Shared too, so a test that holds frames up uses a client of its own.</summary>
    public IDistCuckooClient Client => _cluster.Client;

    public string Gateways => _cluster.Gateways;

    public static bool IsWrite(IIncomingGrainCallContext call) => call.MethodName == nameof(IShardGrain.Write);

    public async ValueTask InitializeAsync() =>
        _cluster = await TableCluster.StartAsync(1, options => options.Shards = 1, silo => silo.AddIncomingGrainCallFilter(this));

    public ValueTask DisposeAsync() => _cluster.DisposeAsync();

    public Task<IDistCuckooClient> ConnectAsync(Action<DistCuckooClientOptions> configure = null) =>
        _cluster.ConnectAsync(configure);

    public async Task<DateTimeOffset?> ExpiryAsync(Key key) =>
        (await Client.Admin.ExportAsync().SingleAsync(entry => entry.Key == key)).ExpiresAt;

    /// <summary>Asserts that the key was given this time to live at some moment since <paramref name="since"/>.</summary>
    public async Task AssertTtlAsync(Key key, TimeSpan ttl, DateTimeOffset since) =>
        Assert.InRange(
            (await ExpiryAsync(key)).Value, since.AddMilliseconds(-1) + ttl, DateTimeOffset.UtcNow.AddMilliseconds(1) + ttl);

    public void Intercept(string key, Func<IIncomingGrainCallContext, Task> interceptor) => _interceptors[key] = interceptor;

    /// <summary>Makes the writes that carry the key wait at the silo, before they are applied.</summary>
    public Gate HoldWrites(string key)
    {
        var gate = new Gate();
        Intercept(key, async call =>
        {
            await (IsWrite(call) ? gate.PassAsync() : Task.CompletedTask);
            await call.Invoke();
        });
        return gate;
    }

    Task IIncomingGrainCallFilter.Invoke(IIncomingGrainCallContext context)
    {
        byte[] frame = context.Grain is IShardGrain
            ? Enumerable.Range(0, context.Request.GetArgumentCount()).Select(context.Request.GetArgument)
                .OfType<byte[]>().FirstOrDefault()
            : null;
        return _interceptors.FirstOrDefault(pair => frame.AsSpan().IndexOf(Bytes(pair.Key)) >= 0).Value is { } interceptor
            ? interceptor(context)
            : context.Invoke();
    }
}
