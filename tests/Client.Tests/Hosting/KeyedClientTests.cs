using Microsoft.Extensions.Caching.Distributed;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Options;

namespace DistCuckoo.Client.Tests.Hosting;

public sealed class KeyedClientTests(SharedTable shared)
{
    [Fact]
    [Trait("Suite", "Slow")]
    public async Task A_service_injects_clients_and_caches_of_two_clusters()
    {
        await using TableCluster other = await TableCluster.StartAsync(1, options => options.Shards = 2);
        IConfiguration settings = new ConfigurationBuilder().AddCommandLine([$"Other:Gateways={other.Gateways}"]).Build();
        using IHost host = BuildHost(builder => builder.Services
            .AddKeyedDistCuckooClient("eu", shared.Gateways)
            .AddKeyedDistCuckooClient("us", settings.GetSection("Other"))
            .AddKeyedDistCuckooCache("us", cache => (cache.KeyPrefix, cache.Timeout) = ("us:", Hour))
            .AddSingleton<Regions>()
            .AddHealthChecks().AddKeyedDistCuckoo("eu").AddKeyedDistCuckoo("us"));
        await host.StartAsync();

        string key = NewKey();
        var regions = host.Services.GetRequiredService<Regions>();
        await regions.Eu.SetAsync(key, "eu");
        await regions.Us.SetAsync(key, "us");
        await regions.Cache.SetStringAsync(key, "cached");
        Assert.Equal(("eu", "us"), (await shared.Client.GetStringAsync(key), await other.Client.GetStringAsync(key)));
        Assert.True(await other.Client.ContainsAsync("us:" + key));
        Assert.Null(host.Services.GetService<IDistCuckooClient>());
        await Eventually.True(async () =>
            (await host.Services.GetRequiredService<HealthCheckService>().CheckHealthAsync()).Entries is var checks
            && checks["distcuckoo-eu"].Description == "1 of 1 shards are serving."
            && checks["distcuckoo-us"].Description == "2 of 2 shards are serving.");
    }

    [Fact]
    public async Task A_keyed_client_stands_beside_the_plain_one_and_ends_with_the_host()
    {
        IDistCuckooClient keyed;
        using (IHost host = BuildHost(builder => builder.Services.AddDistCuckooClient(Nowhere())
            .AddKeyedDistCuckooClient("eu", Nowhere()).AddKeyedDistCuckooClient("eu", shared.Gateways)))
        {
            await host.StartAsync();
            keyed = Assert.Single(host.Services.GetKeyedServices<IDistCuckooClient>("eu"));
            Assert.NotSame(keyed, host.Table());
            Assert.True(await keyed.TryAddAsync(NewKey(), "v"));
        }

        await Assert.ThrowsAsync<ObjectDisposedException>(async () => await keyed.GetAsync("k"));
    }

    [Fact]
    public async Task Errors_name_the_key()
    {
        using IHost host =
            BuildHost(builder => builder.Services.AddKeyedDistCuckooClient("eu", "a:b").AddKeyedDistCuckooCache("us"));
        var invalid = await Assert.ThrowsAsync<OptionsValidationException>(() => host.StartAsync());
        Assert.StartsWith("Client 'eu': ", invalid.Message);
        var missing = Assert.Throws<InvalidOperationException>(() => host.Services.GetKeyedService<IDistributedCache>("us"));
        Assert.Contains("'us'", missing.Message);
    }

    public sealed record Regions(
        [FromKeyedServices("eu")] IDistCuckooClient Eu,
        [FromKeyedServices("us")] IDistCuckooClient Us,
        [FromKeyedServices("us")] IDistributedCache Cache);
}
