namespace DistCuckoo.Cluster.Tests;

[Trait("Suite", "Slow")]
public sealed class PrefixTests
{
    private const int Keys = 20_000;

    [Fact]
    public async Task A_cursor_resumes_in_another_client_and_through_a_split()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(options: table => table.Shards = 3);
        await using IDistCuckooClient other = await cluster.ConnectAsync();
        DistCuckooClient[] clients = [(DistCuckooClient)cluster.Client, (DistCuckooClient)other];
        await other.FillAsync(Keys);

        Assert.Equal(Keys, (await ScanAsync(splitAfterPage: -1)).Count);
        Assert.Equal(Keys, (await ScanAsync(splitAfterPage: 0)).Distinct().Count());

        async Task<List<Key>> ScanAsync(int splitAfterPage)
        {
            List<Key> all = [];
            for ((int page, long cursor) = (0, 0); page == 0 || cursor != 0; page++)
            {
                (List<Key> keys, cursor) = await clients[page % 2].ScanPageAsync(cursor, "key");
                Assert.InRange(cursor, 0, 1L << 53);
                all.AddRange(keys);
                if (page == splitAfterPage)
                {
                    await other.FinishAsync(other.Admin.StartSplitAsync());
                }
            }

            return all;
        }
    }

    [Fact]
    public async Task A_prefix_is_deleted_in_batches_as_it_is_found_and_through_a_split()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(options: table => table.Shards = 2);
        var table = (DistCuckooClient)cluster.Client;
        await table.FillAsync(Keys, "a:");
        await table.FillAsync(100, "a");
        List<(long Deleted, double Searched)> progress = [];

        long deleted = await table.DeleteByPrefixAsync(
            "a:",
            (count, searched) =>
            {
                progress.Add((count, searched));
                if (progress.Count == 1)
                {
                    table.FinishAsync(table.Admin.StartSplitAsync()).GetAwaiter().GetResult();
                }
            },
            default);

        Assert.Equal((Keys, 100), (deleted, await table.CountAsync()));
        await table.AssertFilledAsync(100, "a");
        Assert.Equal(progress.Order(), progress);
        Assert.Contains(progress, step => step is { Deleted: > 0, Searched: < 0.6 });
        Assert.Equal(1, progress[^1].Searched, precision: 6);
    }
}
