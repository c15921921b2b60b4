using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.Caching.Hybrid;

namespace DistCuckoo.Client.Tests.Caching;

/// <summary>The cache under the parts of .NET that are built on it, each in two instances of a service.</summary>
public sealed class FrameworkTests(SharedTable table)
{
    private readonly string _prefix = NewKey();

    [Fact]
    public async Task A_session_follows_its_user_between_instances_slides_and_ends()
    {
        using var keys = new TempFolder();
        await using WebApplication first = await StartShopAsync(keys), second = await StartShopAsync(keys);
        using HttpClient user = Browser(first.Urls.Single()), stranger = Browser(first.Urls.Single());
        Assert.Equal("1", await user.GetStringAsync("/visit"));
        Assert.Equal("2", await user.GetStringAsync(second.Urls.Single() + "/visit"));

        Key session = (await table.Client.ScanAsync(_prefix).SingleAsync()).Key;
        await table.Client.ExpireAsync(session, Hour / 4);
        await user.GetStringAsync("/idle");
        await Eventually.True(async () => await table.ExpiryAsync(session) > DateTimeOffset.UtcNow + (Hour / 2));
        Assert.Equal("1", await stranger.GetStringAsync("/visit"));

        await table.Client.DeleteAsync(session);
        Assert.Equal("1", await user.GetStringAsync("/visit"));
    }

    [Fact]
    public async Task HybridCache_shares_entries_removals_and_tags()
    {
        await using WebApplication one = await StartShopAsync(), two = await StartShopAsync();
        HybridCache first = one.Hybrid(), second = two.Hybrid();
        DateTimeOffset before = DateTimeOffset.UtcNow;
        await first.SetAsync("item", "stored");
        await table.AssertTtlAsync(_prefix + "item", Hour, before);
        Assert.Equal("stored", await second.GetAsync("item"));

        await first.RemoveAsync("item");
        Assert.Equal("made", await second.GetAsync("item"));

        await first.SetAsync("tagged", "stored", tags: ["sale"]);
        await first.RemoveByTagAsync("sale");
        Assert.Equal("made", await second.GetAsync("tagged", "sale"));
    }

    private Task<WebApplication> StartShopAsync(TempFolder keys = null) =>
        Shop.StartAsync(table.Gateways, cache => cache.KeyPrefix = _prefix, keys);
}
