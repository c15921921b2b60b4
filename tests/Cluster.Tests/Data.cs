using System.Text;

namespace DistCuckoo.Cluster.Tests;

internal static class Data
{
    public static byte[] Bytes(string text) => Encoding.UTF8.GetBytes(text);

    public static string Text(byte[] bytes) => bytes is null ? null : Encoding.UTF8.GetString(bytes);

    public static KeyValuePair<Key, ReadOnlyMemory<byte>> Pair(string key, string value) => new(key, Bytes(value));

    public static ValueTask FillAsync(this IDistCuckooClient table, int count, string prefix = "key") =>
        table.SetManyAsync([.. Enumerable.Range(0, count).Select(i => Pair($"{prefix}{i}", $"value{i}"))]);

    public static async Task AssertFilledAsync(this IDistCuckooClient table, int count, string prefix = "key")
    {
        byte[][] values = await table.GetManyAsync([.. Enumerable.Range(0, count).Select(i => (Key)$"{prefix}{i}")]);
        Assert.Equal(Enumerable.Range(0, count).Select(i => $"value{i}"), values.Select(Text));
    }

    public static async Task<MaintenanceStatus> FinishAsync(this IDistCuckooClient table, Task<MaintenanceStart> starting)
    {
        MaintenanceStart start = await starting;
        Assert.True(start.Started);
        MaintenanceStatus ended = await table.Admin.WaitForMaintenanceAsync(start.Status.Id).WaitAsync(TimeSpan.FromMinutes(2));
        Assert.Equal(MaintenanceState.Completed, ended.State);
        Assert.All(ended.Done, step => Assert.Null(step.Problem));
        return ended;
    }

    /// <summary>A silo that takes over a second to report is left out of a status, with the figures of its shards.</summary>
    public static async Task<ClusterStatus> GetWholeStatusAsync(this IDistCuckooAdmin admin)
    {
        ClusterStatus status = null;
        await Eventually.True(
            async () => (status = await admin.GetStatusAsync()).Silos.All(silo => silo.State != SiloState.Unreachable));
        return status;
    }

    public static async Task AssertVerifiesAsync(this IDistCuckooClient table) =>
        Assert.All(await table.Admin.VerifyAsync().ToListAsync(), shard => Assert.Null(shard.Problem));
}
