using System.Net;
using System.Text;
using DistCuckoo.Requests;

namespace DistCuckoo.Silo.Tests.Support;

/// <summary>The SDK and HTTP, with the patience that a busy machine calls for.</summary>
internal static class Clients
{
    public static HttpClient Http { get; } = new(new SocketsHttpHandler { UseProxy = false });

    public static Task<IDistCuckooClient> ConnectAsync(string gateways, string tls = null) =>
        DistCuckooClient.ConnectAsync(new DistCuckooClientOptions
        {
            Gateways = gateways,
            TlsDirectory = tls,
            ConnectTimeout = TimeSpan.FromSeconds(30),
            OperationTimeout = TimeSpan.FromSeconds(90),
        });

    /// <summary>Returns status 0 if nothing answers.</summary>
    public static async Task<(HttpStatusCode Status, string Text)> GetAsync(this SiloProcess silo, string path)
    {
        try
        {
            using HttpResponseMessage response = await Http.GetAsync(silo.Url(path));
            return (response.StatusCode, (await response.Content.ReadAsStringAsync()).Trim());
        }
        catch (HttpRequestException)
        {
            return (0, "");
        }
    }

    public static string[] Lines(this ChildProcess process) => process.Output.Split('\n', StringSplitOptions.RemoveEmptyEntries);

    public static async Task FillAsync(this IDistCuckooClient table, int count) => await table.SetManyAsync(
        [.. Enumerable.Range(0, count).Select(i => new KeyValuePair<Key, ReadOnlyMemory<byte>>($"secret-key-{i}", ValueOf(i)))]);

    public static async Task AssertFilledAsync(this IDistCuckooClient table, int count) => Assert.Equal(
        Enumerable.Range(0, count).Select(ValueOf),
        await table.GetManyAsync([.. Enumerable.Range(0, count).Select(i => (Key)$"secret-key-{i}")]));

    /// <summary>Waits until this many silos serve all the shards in equal shares, and the client has heard of them.</summary>
    public static async Task WaitForSilosAsync(this IDistCuckooClient table, int count)
    {
        await Eventually.True(
            async () => await table.Admin.GetStatusAsync() is var status
                && status.Silos.Count == count
                && status.Silos.All(silo => silo.State == SiloState.Serving && silo.Shards >= status.Shards.Count / count)
                && status.Silos.Max(silo => silo.Shards) - status.Silos.Min(silo => silo.Shards) <= 1
                && status.Shards.All(shard => shard.State == ShardState.Serving),
            seconds: 120);

        // A status tells the client no addresses, and a silo that is killed does not wait for it to fetch a map.
        ClusterConnection cluster = ((DistCuckooClient)table).Cluster;
        ShardMap earlier = cluster.Map;
        await Eventually.True(
            () => cluster.Map != earlier && cluster.Map.Shards.DistinctBy(shard => shard.Owner).Count() == count);
    }

    private static byte[] ValueOf(int i) => Encoding.UTF8.GetBytes($"secret-value-{i}");
}
