using DistCuckoo.Protocol;
using DistCuckoo.Resp.Commands;

namespace DistCuckoo.Resp.Tests.Port;

public sealed class OrderTests(PortRig rig) : IClassFixture<PortRig>
{
    [Fact]
    public async Task A_long_pipeline_keeps_each_keys_order_through_a_split()
    {
        using RespClient client = await rig.ConnectAsync();
        await rig.Cluster.Client.Admin.StartSplitAsync();
        int rounds = 0;
        await Eventually.True(async () =>
        {
            bool isSplit = (await rig.Cluster.Client.Admin.GetStatusAsync()).Shards.Count == 8;
            var steps =
                (from n in Enumerable.Range((rounds++ * 200) + 1, 200) from key in Enumerable.Range(0, 30) select (n, key))
                .Select(step => (step.n, Key: $"order{step.key}", Reads: step.key % 2 == 0)).ToArray();

            string[] replies = await client.PipelineAsync(
                [.. steps.SelectMany(step => new string[][] { ["INCR", step.Key], step.Reads ? ["GET", step.Key] : ["PING"] })]);

            Assert.Equal(
                steps.SelectMany(step => new[] { $":{step.n}", step.Reads ? $"${$"{step.n}".Length} {step.n}" : "+PONG" }),
                replies);
            return isSplit;
        });
    }

    [Fact]
    public async Task A_read_that_is_at_hand_does_not_overtake_one_of_its_key_that_must_wait()
    {
        await rig.Cluster.Client.SetAsync("raced", "later");
        int asked = 0;
        var backend = new Backend((DistCuckooClient)rig.Cluster.Client, DeferOnlyTheFirst, password: null, 1 << 20);
        using RespClient client = await RespClient.ConnectAsync(await rig.OpenAsync(backend));

        string[] replies = await client.PipelineAsync([["GET", "raced"], ["GET", "raced"], ["GET", "other"]]);

        Assert.Equal(["$5 later", "$5 later", "$7 earlier"], replies);

        ValueTask<byte[]> DeferOnlyTheFirst(long hashSeed, byte[] frame)
        {
            var results = new ByteWriter();
            for (var reads = new ByteReader(frame); !reads.AtEnd; Operation.Read(ref reads))
            {
                if (asked++ == 0)
                {
                    results.WriteByte((byte)Deferral.Waits);
                }
                else
                {
                    new OperationResult(Outcome.Value, "earlier"u8).WriteTo(results);
                }
            }

            return new(results.Take());
        }
    }

    [Fact]
    public async Task Pipelined_reads_of_large_and_small_values_get_their_own_replies()
    {
        using RespClient client = await rig.ConnectAsync();
        string[] values = [.. ((int[])[1 << 20, 1, 200_000, 200_000, 200_000, 2]).Select(length => new string('v', length))];
        await client.PipelineAsync([.. values.Select((value, i) => new[] { "SET", $"sized{i}", value })]);

        string[] replies = await client.PipelineAsync([.. values.Select((_, i) => new[] { "GET", $"sized{i}" })]);

        Assert.Equal(values.Select(value => $"${value.Length} {value}"), replies);
    }

    [Fact]
    public async Task Swaps_lose_nothing_and_end_beside_streams_of_increments()
    {
        using var done = new CancellationTokenSource();
        Task<int>[] counters = [.. Enumerable.Range(0, 8).Select(_ => CountAsync())];
        using RespClient client = await rig.ConnectAsync();
        await Eventually.True(async () => await client.CallAsync("EXISTS", "hot") == ":1");
        long collected = 0;
        for (int i = 0; i < 20; i++)
        {
            collected += long.Parse((await client.CallAsync("GETSET", "hot", "0")).Split(' ')[1], null);
        }

        await done.CancelAsync();
        int sent = (await Task.WhenAll(counters)).Sum();
        Assert.Equal($":{sent}", await client.CallAsync("INCRBY", "hot", $"{collected}"));

        async Task<int> CountAsync()
        {
            using RespClient own = await rig.ConnectAsync();
            int count = 0;
            for (; !done.IsCancellationRequested; count += 2)
            {
                await own.PipelineAsync([["INCR", "hot"], ["GET", "hot"], ["INCR", "hot"]]);
            }

            return count;
        }
    }

    [Fact]
    public async Task Transactions_of_many_connections_never_overwrite_each_other()
    {
        await rig.Cluster.Client.SetAsync("balance", "0");
        await Task.WhenAll(Enumerable.Range(0, 4).Select(async _ =>
        {
            using RespClient client = await rig.ConnectAsync();
            for (int done = 0; done < 10;)
            {
                int read = int.Parse(
                    (await client.PipelineAsync([["WATCH", "balance"], ["GET", "balance"]]))[1].Split(' ')[1], null);
                string[] replies = await client.PipelineAsync([["MULTI"], ["SET", "balance", $"{read + 1}"], ["EXEC"]]);
                done += replies[2] == "*-1" ? 0 : 1;
            }
        }));

        Assert.Equal("40", await rig.Cluster.Client.GetStringAsync("balance"));
    }

    [Fact]
    public async Task A_change_that_the_watcher_saw_aborts_it_even_once_undone()
    {
        using RespClient client = await rig.ConnectAsync();
        await client.ExpectAsync("SET aba a => +OK\nWATCH aba => +OK");
        await rig.Cluster.Client.SetAsync("aba", "b");
        await client.ExpectAsync("GET aba => $1 b");
        await rig.Cluster.Client.SetAsync("aba", "a");

        await client.ExpectAsync("MULTI => +OK\nSET aba c => +QUEUED\nEXEC => *-1\nGET aba => $1 a");
    }

    [Fact]
    public async Task A_client_that_has_stopped_sending_still_gets_its_replies()
    {
        using RespClient client = await rig.ConnectAsync();
        await client.SendAsync("SET half v\r\nGET half\r\n");
        client.StopSending();

        Assert.Equal(("+OK", "$1 v"), (await client.ReadAsync(), await client.ReadAsync()));
        await client.AssertClosedAsync();
    }
}
