using System.Globalization;

namespace DistCuckoo.Silo.Tests.StatusPage;

public sealed class EvictionPageTests : SiloTest
{
    [Fact]
    public async Task A_silo_without_the_flag_evicts_as_the_store_says_and_shows_it()
    {
        const int Keys = 30_000;
        Tab.FindChromium();
        await (await StartSiloAsync("--evict", "cache:")).Process.TerminateAsync();
        SiloProcess silo = await StartSiloAsync("--max-memory", "16MiB");
        await using IDistCuckooClient table = await Clients.ConnectAsync(silo.Gateway);
        await table.FillAsync(1000);

        ReadOnlyMemory<byte> value = new byte[1000];
        await table.SetManyAsync([.. Enumerable.Range(0, Keys).Select(i => KeyValuePair.Create((Key)$"cache:{i}", value))]);

        await table.AssertFilledAsync(1000);
        ClusterStatus status = await table.Admin.GetStatusAsync();
        long evicted = 1000 + Keys - status.Count;
        Assert.Equal(["cache:"], status.EvictPrefixes);
        Assert.Equal(evicted, status.Shards.Sum(shard => shard.Evictions));
        Assert.DoesNotContain(status.Problems, problem => problem.Kind == ProblemKind.MemoryLimit);
        Assert.Matches($@"\ndistcuckoo_evictions_total\S* {evicted}\b", (await silo.GetAsync("/metrics")).Text);
        await using Tab tab = await Tab.OpenAsync(silo);
        await tab.WaitForAsync("#totals", $"Evicted {evicted.ToString("N0", CultureInfo.InvariantCulture)}");
    }
}
