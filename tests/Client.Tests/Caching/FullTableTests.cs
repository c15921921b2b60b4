using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.Caching.Distributed;

namespace DistCuckoo.Client.Tests.Caching;

public sealed class FullTableTests
{
    [Fact]
    [Trait("Suite", "Slow")]
    public async Task What_a_full_table_refuses_leaves_no_older_value_to_other_instances()
    {
        await using TableCluster cluster =
            await TableCluster.StartAsync(1, options => (options.Shards, options.MaxMemoryBytes) = (1, 8 << 20));
        await using WebApplication first = await Shop.StartAsync(cluster.Gateways);
        await using WebApplication second = await Shop.StartAsync(cluster.Gateways);
        using HttpClient user = Browser(first.Urls.Single());

        // Longer than any room that the table will have left.
        string tag = new('t', 8000), large = new('v', 60_000);
        Assert.Equal("1", await user.GetStringAsync("/visit"));
        await first.Cache().SetStringAsync("plain", "old");
        await first.Hybrid().SetAsync("item", "old");
        await first.Hybrid().SetAsync("tagged", "old", tags: [tag]);
        await first.Hybrid().SetAsync("untagged", "old");
        Assert.Equal("old", await second.Hybrid().GetAsync("item"));
        await Eventually.True(() => cluster.Client.ContainsAsync("cache:__MSFT_HCT__").AsTask());
        await FillAsync(cluster.Client);

        await first.Hybrid().RemoveByTagAsync(tag);
        Assert.False(await cluster.Client.ContainsAsync("cache:__MSFT_HCT__" + tag));
        Assert.Equal("made", await second.Hybrid().GetAsync("tagged", tag));
        Assert.Equal("old", await second.Hybrid().GetAsync("untagged"));

        await Assert.ThrowsAsync<MemoryLimitException>(() => first.Cache().SetStringAsync("plain", large));
        Assert.Null(await second.Cache().GetAsync("plain"));

        await first.Hybrid().SetAsync("item", large);
        Assert.Equal("made", await second.Hybrid().GetAsync("item"));

        await user.GetStringAsync("/grow");
        await Eventually.True(async () => await cluster.Client.ScanAsync("cache:").CountAsync() == 3);
    }

    private static async Task FillAsync(IDistCuckooClient table)
    {
        foreach (int size in new[] { 200_000, 10_000, 1000 })
        {
            await Assert.ThrowsAsync<MemoryLimitException>(async () =>
            {
                while (true)
                {
                    await table.SetAsync(NewKey(), new byte[size]);
                }
            });
        }
    }
}
