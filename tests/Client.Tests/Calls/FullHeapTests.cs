namespace DistCuckoo.Client.Tests.Calls;

[Trait("Suite", "Slow")]
public sealed class FullHeapTests(SharedTable table)
{
    public const string Command = "full-heap";

    [Fact]
    public async Task A_write_that_cannot_be_copied_fails_for_certain_and_leaves_its_lane_whole()
    {
        using var child = new ChildProcess(
            ["dotnet", typeof(FullHeapTests).Assembly.Location, Command, table.Gateways],
            new Dictionary<string, string> { ["DOTNET_GCHeapHardLimit"] = "0x8000000" });

        Assert.True(await child.WaitForExitAsync() == 0, child.Output);
    }

    internal static async Task<int> RunChildAsync(string gateways)
    {
        await using IDistCuckooClient client = await DistCuckooClient.ConnectAsync(
            new DistCuckooClientOptions { Gateways = gateways, ConnectTimeout = TimeSpan.FromMinutes(1) });
        string key = NewKey();
        byte[] large = new byte[16 << 20];
        await client.IncrementAsync(key);

        // A write is copied twice. First there is room for neither copy, then for one.
        for (int copies = 0; copies < 2; copies++)
        {
            List<byte[]> ballast = FillHeap(freeMebibytes: 12 + (16 * copies));
            var error = await Assert.ThrowsAsync<DistCuckooException>(() => client.SetAsync(key, large).AsTask());
            ballast.Clear();
            Assert.Contains("no memory left", error.Message);
            Assert.Equal(copies + 2, await client.IncrementAsync(key));
        }

        return 0;
    }

    /// <summary>Stops short of the limit, so that the client's own threads never run out.</summary>
    private static List<byte[]> FillHeap(int freeMebibytes)
    {
        GC.Collect(2, GCCollectionMode.Aggressive, blocking: true, compacting: true);
        GCMemoryInfo heap = GC.GetGCMemoryInfo();
        return [new byte[heap.TotalAvailableMemoryBytes - heap.TotalCommittedBytes - (freeMebibytes << 20)]];
    }
}
