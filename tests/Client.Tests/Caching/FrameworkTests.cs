using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.DataProtection;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Caching.Hybrid;
using Microsoft.Extensions.Logging;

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
        await using ServiceProvider one = NewHybridCache(), two = NewHybridCache();
        HybridCache first = one.GetRequiredService<HybridCache>(), second = two.GetRequiredService<HybridCache>();
        DateTimeOffset before = DateTimeOffset.UtcNow;
        await first.SetAsync("item", "stored");
        await table.AssertTtlAsync(_prefix + "item", Hour, before);
        Assert.Equal("stored", await GetAsync(second, "item"));

        await first.RemoveAsync("item");
        Assert.Equal("made", await GetAsync(second, "item"));

        await first.SetAsync("tagged", "stored", tags: ["sale"]);
        await first.RemoveByTagAsync("sale");
        Assert.Equal("made", await GetAsync(second, "tagged", "sale"));

        static ValueTask<string> GetAsync(HybridCache cache, string key, params string[] tags) =>
            cache.GetOrCreateAsync(key, _ => ValueTask.FromResult("made"), tags: tags);
    }

    private ServiceProvider NewHybridCache()
    {
        IServiceCollection services =
            new ServiceCollection().AddSingleton(table.Client).AddDistCuckooCache(cache => cache.KeyPrefix = _prefix);
        services.AddHybridCache(hybrid =>
            hybrid.DefaultEntryOptions = new() { Expiration = Hour, Flags = HybridCacheEntryFlags.DisableLocalCache });
        return services.BuildServiceProvider();
    }

    private async Task<WebApplication> StartShopAsync(TempFolder keys)
    {
        WebApplicationBuilder builder = WebApplication.CreateSlimBuilder();
        builder.WebHost.UseUrls("http://127.0.0.1:0");
        builder.Logging.ClearProviders();
        builder.Services.AddDistCuckooClient(table.Gateways).AddDistCuckooCache(cache => cache.KeyPrefix = _prefix);
        builder.Services.AddSession(session => session.IdleTimeout = Hour);
        builder.Services.AddDataProtection().PersistKeysToFileSystem(new DirectoryInfo(keys.Path));
        WebApplication app = builder.Build();
        app.UseSession();
        app.MapGet("/idle", () => "");
        app.MapGet("/visit", async Task<int> (HttpRequest request) =>
        {
            // Without LoadAsync first, the session reads through the synchronous Get.
            ISession session = request.HttpContext.Session;
            int visits = (session.GetInt32("visits") ?? 0) + 1;
            session.SetInt32("visits", visits);
            await session.CommitAsync();
            return visits;
        });
        await app.StartAsync();
        return app;
    }
}
