using DistCuckoo.Connecting;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Client.Tests.Connecting;

public sealed class ConnectionTests(SharedTable shared)
{
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public async Task A_connection_that_closes_during_the_handshake_of_Orleans_is_dialed_again_at_once(int closeAt)
    {
        int closes = 0;
        using var relay = new Relay(shared.Gateways);
        relay.Passes = number => Task.FromResult(number != closeAt || Interlocked.Increment(ref closes) > 2);
        await using IDistCuckooClient table = await shared.ConnectAsync(options =>
        {
            NeverTimeOut(options);
            options.Gateways = relay.Address;
        }).WaitAsync(Patience);
        Assert.True(await table.TryAddAsync(NewKey(), "v"));
        Assert.InRange(closes, 2, int.MaxValue);
    }

    [Fact]
    public async Task A_connection_that_Orleans_stops_reading_is_closed_without_an_abort()
    {
        using var stream = new MemoryStream();
        await using var connection = new StreamConnection(stream);

        await connection.Transport.Input.CompleteAsync();

        Assert.True(connection.Closed.IsCompleted);
        Assert.False(stream.CanRead);
    }

    [Fact]
    [Trait("Suite", "Slow")]
    public async Task A_client_follows_another_store_at_its_address_and_warns_once()
    {
        var log = new RecordedLog();
        await using TableCluster first = await TableCluster.StartAsync(1, options => options.Shards = 1);
        using var relay = new Relay(first.Gateways);
        using ILoggerFactory loggers = LoggerFactory.Create(logging => logging.AddProvider(log));
        await using IDistCuckooClient table =
            await first.ConnectAsync(options => (options.Gateways, options.LoggerFactory) = (relay.Address, loggers));
        string key = NewKey();
        await table.SetAsync(key, "first");
        await shared.Client.SetAsync(key, "second");
        Assert.DoesNotContain(log.Lines, IsTheWarning);

        relay.Target = shared.Gateways;
        await first.StopAsync(first.Silos[0]);
        await Eventually.True(() => log.Lines.Any(IsTheWarning));
        await table.Admin.GetStatusAsync();
        Assert.Equal("second", await table.GetStringAsync(key));
        Assert.Contains(shared.Gateways, Assert.Single(log.Lines, IsTheWarning));

        static bool IsTheWarning(string line) => line.StartsWith("Warning: The cluster at", StringComparison.Ordinal);
    }
}
