using Microsoft.Extensions.Caching.Distributed;

namespace DistCuckoo.Client.Tests.Caching;

/// <summary>
/// The child process of <see cref="BlockedPoolTests"/>: 200 synchronous callers on a pool of 4 threads, from a cold start.
/// </summary>
internal static class BlockedPoolProgram
{
    public const string Command = "blocked-pool";

    public static int Run(string gateways, string through)
    {
        ThreadPool.SetMinThreads(2, 2);
        ThreadPool.SetMaxThreads(4, 4);
        using ServiceProvider services = new ServiceCollection()
            .AddDistCuckooClient(gateways).AddDistCuckooClient(NeverTimeOut).AddDistCuckooCache(NeverTimeOut)
            .BuildServiceProvider();

        // Every caller is queued before the client can begin to connect.
        using var queued = new ManualResetEventSlim();
        Task<string>[] callers = [.. Enumerable.Range(0, 200).Select(_ => Task.Run(() =>
        {
            queued.Wait();
            return through == "cache"
                ? Call(services.GetRequiredService<IDistributedCache>())
                : Call(services.GetRequiredService<IDistCuckooClient>());
        }))];
        queued.Set();
        Task.WaitAll(callers);

        // The client gives its threads back a moment after the last call.
        SpinWait.SpinUntil(() => through == "cache" || PoolLimits() == (2, 4), Patience);
        foreach ((string result, int count) in callers.CountBy(caller => caller.Result))
        {
            Console.WriteLine($"{count} {result}");
        }

        Console.WriteLine($"pool {PoolLimits()}");
        return 0;
    }

    private static (int Min, int Max) PoolLimits()
    {
        ThreadPool.GetMinThreads(out int min, out _);
        ThreadPool.GetMaxThreads(out int max, out _);
        return (min, max);
    }

    private static string Call(IDistCuckooClient table)
    {
        string key = NewKey();
        table.SetAsync(key, key).AsTask().Wait();
        return table.GetStringAsync(key).AsTask().Result == key ? "right" : "wrong";
    }

    private static string Call(IDistributedCache cache)
    {
        try
        {
            string key = NewKey();
            cache.SetString(key, key, new() { SlidingExpiration = Hour });
            cache.Refresh(key);
            bool right = cache.GetString(key) == key;
            cache.Remove(key);
            return right ? "right" : "wrong";
        }
        catch (DistCuckooException error)
        {
            return error.Message;
        }
    }
}
