using DistCuckoo.Protocol;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.Caching.Distributed;

namespace DistCuckoo.Client.Tests.Caching;

/// <summary>The clients here never give up, so a call that ends without an answer was ended by the cache.</summary>
[Trait("Suite", "Slow")]
public sealed class OutageTests(SharedTable shared)
{
    private const string NotTried = "The cache did not try";

    private static readonly TimeSpan Timeout = TimeSpan.FromSeconds(1);

    [Fact]
    public async Task A_service_answers_while_its_cluster_is_down_and_finds_no_outdated_value_afterwards()
    {
        await using var team = new Hosting.TeamCluster();
        IHost silo = await team.StartSiloAsync();
        var log = new RecordedLog();
        await using WebApplication shop = await Shop.StartAsync(team.Gateway, cache => cache.Timeout = Timeout, log: log);
        await using WebApplication other = await Shop.StartAsync(team.Gateway);
        using HttpClient user = Browser(shop.Urls.Single());
        string[] keys = ["item", "removed", "kept"];
        await Task.WhenAll(keys.Select(key => other.Hybrid().SetAsync(key, "old").AsTask()));
        await other.Hybrid().SetAsync("tagged", "old", tags: ["sale"]);
        await Eventually.True(async () => await user.GetStringAsync("/item") == "old");
        await Eventually.True(async () => await Record.ExceptionAsync(() => user.GetStringAsync("/visit")) is null);

        await silo.StopAsync();
        Assert.Equal("", await user.GetStringAsync("/idle"));
        Assert.Equal("made", await user.GetStringAsync("/item"));
        Assert.Equal("1", await user.GetStringAsync("/visit"));
        await Task.WhenAll(keys.Append("__MSFT_HCT__sale").Select(key => FailsAtOnceAsync(() => shop.Cache().GetAsync(key))));
        Assert.Contains(log.Lines, line => line.StartsWith("Warning: The cache got no answer", StringComparison.Ordinal));

        await shop.Hybrid().SetAsync("item", "new");
        await Assert.ThrowsAsync<ClusterUnavailableException>(async () => await shop.Hybrid().RemoveAsync("removed"));
        await Assert.ThrowsAsync<ClusterUnavailableException>(async () => await shop.Hybrid().RemoveByTagAsync("sale"));

        await team.RestartSiloAsync();
        await Eventually.True(async () => await shop.Cache().GetAsync("kept").ContinueWith(read => read.IsCompletedSuccessfully));
        Assert.Equal("made", await user.GetStringAsync("/item"));
        await Eventually.True(async () =>
            await other.Hybrid().GetAsync("item") == "made" && await other.Hybrid().GetAsync("removed") == "made"
            && await other.Cache().GetAsync("__MSFT_HCT__sale") is not null);
        Assert.Equal("old", await other.Hybrid().GetAsync("kept"));
        await using WebApplication third = await Shop.StartAsync(team.Gateway);
        Assert.Equal("made", await third.Hybrid().GetAsync("tagged", "sale"));
    }

    [Fact]
    public async Task A_service_that_never_reached_its_cluster_fails_fast_too()
    {
        await using WebApplication shop = await Shop.StartAsync(Nowhere(), cache => cache.Timeout = Timeout / 10);
        await Assert.ThrowsAsync<ClusterUnavailableException>(() => shop.Cache().GetAsync("one").WaitAsync(Patience));
        Assert.StartsWith(NotTried, Assert.Throws<ClusterUnavailableException>(() => shop.Cache().Set("two", [1])).Message);
    }

    [Fact]
    public async Task While_only_writes_stall_reads_go_on_and_a_late_write_is_kept()
    {
        string key = NewKey();
        await using WebApplication shop = await Shop.StartAsync(shared.Gateways, cache => cache.Timeout = Timeout);
        await using WebApplication other = await Shop.StartAsync(shared.Gateways);
        await other.Cache().SetStringAsync(key, "old", options: new() { SlidingExpiration = Hour });
        using Gate writes = shared.HoldWrites(key);

        await Assert.ThrowsAsync<OutcomeUnknownException>(() => shop.Cache().SetStringAsync(key, "late"));
        await FailsAtOnceAsync(() => shop.Cache().RefreshAsync(key));
        await ReadsAsync(shop, key, "old");
        writes.Open();
        await ReadsAsync(shop, key, "late");
        await Eventually.True(async () => await Record.ExceptionAsync(() => shop.Cache().RemoveAsync(NewKey())) is null);
        Assert.Equal("late", await other.Cache().GetStringAsync(key));
    }

    [Fact]
    public async Task A_silo_that_is_away_leaves_the_keys_of_the_others_alone()
    {
        using var stall = new Stall();
        await using TableCluster cluster =
            await TableCluster.StartAsync(2, options => options.Shards = 4, silo => silo.AddIncomingGrainCallFilter(stall));
        await using WebApplication shop = await Shop.StartAsync(cluster.Gateways, cache => cache.Timeout = Timeout);
        await ReadsAsync(shop, "any", null);
        var map = ((DistCuckooClient)shop.Table()).Cluster.Map;
        string[][] keysBySilo =
        [
            .. Enumerable.Range(0, 100).Select(number => $"key {number}")
                .GroupBy(key => map.Shards.Single(shard => shard.Id.Holds(RoutingHash.Of(Bytes("cache:" + key), map.HashSeed))))
                .GroupBy(shard => shard.Key.Owner).OrderBy(silo => silo.Key != cluster.Silos[0].SiloAddress.ToParsableString())
                .Select(silo => silo.Select(shard => shard.First()).ToArray()),
        ];

        stall.Silo = cluster.Silos[0].SiloAddress;
        await Assert.ThrowsAsync<ClusterUnavailableException>(() => shop.Cache().GetAsync(keysBySilo[0][0]));
        Assert.StartsWith(NotTried, Assert.Throws<ClusterUnavailableException>(() => shop.Cache().Get(keysBySilo[0][1])).Message);
        await ReadsAsync(shop, keysBySilo[1][0], null);
        stall.Dispose();
        await ReadsAsync(shop, keysBySilo[0][1], null);
    }

    [Fact]
    public async Task A_session_rides_out_a_planned_move()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(2, options => options.Shards = 2);

        // Above the default, for a busy machine: the point is that refusals and a closed connection count as no outage.
        await using WebApplication shop = await Shop.StartAsync(cluster.Gateways, cache => cache.Timeout = Patience / 4);
        Task moved = Task.Delay(Hour);
        Task[] users = [.. Enumerable.Range(0, 8).Select(async _ =>
        {
            using HttpClient user = Browser(shop.Urls.Single());
            for (int visit = 1; !moved.IsCompleted; visit++)
            {
                Assert.Equal($"{visit}", await user.GetStringAsync("/visit"));
            }
        })];
        await Eventually.True(async () => await cluster.Client.CountAsync() == users.Length);
        await cluster.StopAsync(cluster.Silos[1]);
        await (moved = cluster.WaitUntilBalancedAsync());
        await Task.WhenAll(users);
    }

    /// <summary>A busy machine may let any call time out, so these wait for the state that they expect.</summary>
    private static Task FailsAtOnceAsync(Func<Task> call) => Eventually.True(async () =>
        (await Record.ExceptionAsync(call))?.Message.StartsWith(NotTried, StringComparison.Ordinal) == true);

    private static Task ReadsAsync(WebApplication shop, string key, string value) => Eventually.True(() =>
        shop.Cache().GetStringAsync(key).ContinueWith(read => read.IsCompletedSuccessfully && read.Result == value));

    /// <summary>Holds up all that the shards of one silo are asked.</summary>
    private sealed class Stall : IIncomingGrainCallFilter, IDisposable
    {
        private readonly Gate _gate = new();

        public SiloAddress Silo { get; set; }

        public async Task Invoke(IIncomingGrainCallContext context)
        {
            if (context.Grain is IShardGrain or IBundleGrain && context.TargetContext.Address.SiloAddress.Equals(Silo))
            {
                await _gate.PassAsync();
            }

            await context.Invoke();
        }

        public void Dispose() => _gate.Dispose();
    }
}
