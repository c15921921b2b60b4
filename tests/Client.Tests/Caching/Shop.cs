using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.DataProtection;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Caching.Distributed;
using Microsoft.Extensions.Caching.Hybrid;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Client.Tests.Caching;

/// <summary>An instance of a service with sessions and a HybridCache that has no first level. Only its cache times out.</summary>
internal static class Shop
{
    public static async Task<WebApplication> StartAsync(
        string gateways, Action<DistCuckooCacheOptions> cache = null, TempFolder keys = null, RecordedLog log = null)
    {
        WebApplicationBuilder builder = WebApplication.CreateSlimBuilder();
        builder.WebHost.UseUrls("http://127.0.0.1:0");
        builder.Logging.ClearProviders().AddProvider(log ?? new RecordedLog());
        builder.Services.AddDistCuckooClient(gateways).AddDistCuckooClient(NeverTimeOut)
            .AddDistCuckooCache(NeverTimeOut).AddDistCuckooCache(options => cache?.Invoke(options));
        builder.Services.AddSession(session => session.IdleTimeout = Hour);
        builder.Services.AddHybridCache(hybrid =>
            hybrid.DefaultEntryOptions = new() { Expiration = Hour, Flags = HybridCacheEntryFlags.DisableLocalCache });
        IDataProtectionBuilder protection = builder.Services.AddDataProtection();
        _ = keys is null
            ? protection.UseEphemeralDataProtectionProvider()
            : protection.PersistKeysToFileSystem(new DirectoryInfo(keys.Path));
        WebApplication app = builder.Build();
        app.UseSession();
        app.MapGet("/idle", () => "");
        app.MapGet("/item", async (HybridCache hybrid) => await hybrid.GetAsync("item"));
        app.MapGet("/grow", (HttpRequest request) => request.HttpContext.Session.Set("ballast", new byte[60_000]));
        app.MapGet("/visit", async Task<int> (HttpRequest request) =>
        {
            // Without LoadAsync first, the session reads through the synchronous Get.
            ISession session = request.HttpContext.Session;
            int visits = (session.GetInt32("visits") ?? 0) + 1;
            session.SetInt32("visits", visits);
            await (session.IsAvailable ? session.CommitAsync() : Task.CompletedTask);
            return visits;
        });
        await app.StartAsync();
        return app;
    }

    public static HybridCache Hybrid(this WebApplication shop) => shop.Services.GetRequiredService<HybridCache>();

    public static IDistributedCache Cache(this WebApplication shop) => shop.Services.GetRequiredService<IDistributedCache>();

    /// <summary>Returns what is cached, or else <c>made</c>, which it does not store.</summary>
    public static ValueTask<string> GetAsync(this HybridCache cache, string key, params string[] tags) => cache.GetOrCreateAsync(
        key,
        _ => ValueTask.FromResult("made"),
        new() { Flags = HybridCacheEntryFlags.DisableLocalCache | HybridCacheEntryFlags.DisableDistributedCacheWrite },
        tags);
}
