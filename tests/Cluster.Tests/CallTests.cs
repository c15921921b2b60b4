using DistCuckoo.Batching;
using DistCuckoo.Grains.Durability;
using DistCuckoo.Grains.Hosting;
using DistCuckoo.Grains.Ownership;
using DistCuckoo.Grains.Serving;
using DistCuckoo.Protocol;
using Microsoft.Extensions.DependencyInjection;
using Polly;

namespace DistCuckoo.Cluster.Tests;

public sealed class CallTests
{
    private static readonly TimeSpan Long = TimeSpan.FromMinutes(5);

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Writes_whose_bundle_loses_its_reply_apply_once(bool silently)
    {
        int bundles = 0;
        var never = new TaskCompletionSource();
        await using TableCluster cluster = await TableCluster.StartAsync(
            configure: silo => silo.AddIncomingGrainCallFilter(async call =>
        {
            await call.Invoke();
            if (call.Grain is IBundleGrain && Interlocked.Increment(ref bundles) <= 3)
            {
                await (silently ? never.Task : throw new IOException("The reply is lost."));
            }
        }));
        await using IDistCuckooClient table =
            await cluster.ConnectAsync(options => options.AttemptTimeout = TimeSpan.FromSeconds(1));

        for (long round = 1; round <= 20; round++)
        {
            long[] sums = await Task.WhenAll(Enumerable.Range(0, 200).Select(i => table.IncrementAsync($"counter{i}").AsTask()));
            Assert.All(sums, sum => Assert.Equal(round, sum));
        }

        Assert.True(bundles > 3, "No frames were bundled.");
        never.SetResult();
    }

    [Fact]
    public async Task Small_reads_of_large_values_never_make_a_reply_that_Orleans_refuses()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(options: table => table.Shards = 64);
        Key[] keys = [.. Enumerable.Range(0, 30).Select(i => (Key)$"large{i}")];
        byte[] value = new byte[6 << 20];
        await cluster.Client.SetManyAsync([.. keys.Select(key => new KeyValuePair<Key, ReadOnlyMemory<byte>>(key, value))]);
        var grain = cluster.Silos[0].SiloHost.Services.GetRequiredService<IGrainFactory>()
            .GetGrain<IBundleGrain>(PinnedKey.For(ShardId.Root, cluster.Silos[0].SiloAddress.ToParsableString()));
        long seed = cluster.Nodes().Single().Store.HashSeed;

        ShardReply[] replies = await grain.Read([.. keys.Select(key =>
        {
            var frame = new ByteWriter();
            new Operation(OperationCode.Get, key.Span).WriteTo(frame);
            return new AddressedFrame(64 + (int)(RoutingHash.Of(key.Span, seed) >> 58), seed, null, frame.Take());
        })]);

        Assert.Equal(
            [ReplyStatus.Served, .. Enumerable.Repeat(ReplyStatus.SendAlone, 29)], replies.Select(reply => reply.Status));
        Assert.All(await cluster.Client.GetManyAsync(keys), read => Assert.Equal(value.Length, read.Length));
    }

    [Fact]
    public async Task A_batch_over_many_shards_takes_few_calls_with_one_Polly_run_each()
    {
        int calls = 0, runs = 0;
        await using TableCluster cluster = await StartAsync(256, call =>
        {
            Interlocked.Add(ref calls, call.Grain is IBundleGrain or IShardGrain ? 1 : 0);
            return call.Invoke();
        });
        await using IDistCuckooClient table = await cluster.ConnectAsync(options =>
        {
            options.AttemptTimeout = TimeSpan.FromMinutes(1);
            options.ConfigurePipeline = pipeline =>
                pipeline.AddRetry(new() { ShouldHandle = _ => new(Interlocked.Increment(ref runs) < 0) });
        });
        Key[] keys = Keys(1000);

        runs = 0;
        await table.SetManyAsync([.. keys.Select(key => new KeyValuePair<Key, ReadOnlyMemory<byte>>(key, key.ToArray()))]);
        Assert.InRange(calls, 1, 8);
        Assert.Equal(calls, runs);

        // While a renewal of the lease is late, as those commits can make it, reads are retried shard by shard.
        await Eventually.True(async () =>
        {
            (calls, runs) = (0, 0);
            Assert.Equal(keys.Select(key => key.ToArray()), await table.GetManyAsync(keys));
            return (calls, runs) == (1, 1);
        });
    }

    [Fact]
    public async Task A_shard_that_is_away_holds_up_no_other_and_its_writes_apply_once()
    {
        await using TableCluster cluster = await StartAsync(4);
        SiloNode node = cluster.Nodes().Single();
        Key[] keys = Keys(64);
        Shard away = node.Host.Shards.First();
        var isAway = keys.ToLookup(key => away.Id.Holds(RoutingHash.Of(key.Span, away.HashSeed)));
        Task<long>[] writes;
        Task<byte[]>[] reads;
        IDisposable reserved = null;
        await Eventually.True(() => (reserved = node.Host.TryReserve(away.Id)) is not null);
        using (reserved)
        {
            node.Host.Discard(away);
            writes = [.. keys.Select(key => cluster.Client.IncrementAsync(key).AsTask())];
            reads = [.. keys.Select(key => cluster.Client.GetAsync(key).AsTask())];
            foreach (int i in isAway[false].Select(key => Array.IndexOf(keys, key)))
            {
                await Task.WhenAll(writes[i], reads[i]);
                Assert.Equal(2, await cluster.Client.IncrementAsync(keys[i]));
            }

            Assert.All(isAway[true], key => Assert.False(writes[Array.IndexOf(keys, key)].IsCompleted));
        }

        Assert.All(await Task.WhenAll(writes), sum => Assert.Equal(1, sum));
        await Task.WhenAll(reads);
    }

    [Fact]
    public async Task A_read_that_waits_for_a_commit_holds_up_no_other_and_shows_nothing_early()
    {
        await using TableCluster cluster = await StartAsync(16);
        IDistCuckooClient table = cluster.Client;
        ShardHost host = cluster.Nodes().Single().Host;

        // The log tells keys apart by the low bits of their hashes, so a chance twin would wait too.
        Key[] unrelated = [.. Keys(20).Where(key => LowBits(key) != LowBits("hot"))];
        byte LowBits(Key key) => (byte)RoutingHash.Of(key.Span, host.Shards.First().HashSeed);
        Task write;
        Task<string> waiting;
        using (host.Gather())
        {
            write = table.SetAsync("hot", "new").AsTask();
            await Eventually.True(() => host.Shards.Sum(shard => shard.Slice(data => data.Table.Count)) == 1);
            Task<byte[][]> others = table.GetManyAsync(unrelated).AsTask();
            waiting = table.GetStringAsync("hot").AsTask();
            await Task.WhenAll([others, .. unrelated.Select(key => table.GetAsync(key).AsTask())]);
            Assert.False(waiting.IsCompleted);
        }

        await write;
        Assert.Equal("new", await waiting);
    }

    [Fact]
    public async Task Lone_reads_that_wait_for_a_commit_leave_calls_for_the_others()
    {
        int reads = 0;
        await using TableCluster cluster = await StartAsync(16, call =>
        {
            Interlocked.Add(ref reads, call.MethodName == nameof(IShardGrain.ReadBrief) ? 1 : 0);
            return call.Invoke();
        });
        await using IDistCuckooClient table = await cluster.ConnectAsync(options => options.AttemptTimeout = Long);
        ShardHost host = cluster.Nodes().Single().Host;
        List<Task<string>> waiting = [];
        using (host.Gather())
        {
            _ = table.SetAsync("hot", "new").AsTask();
            await Eventually.True(() => host.Shards.Sum(shard => shard.Slice(data => data.Table.Count)) == 1);
            while (waiting.Count < SiloBatcher.MostCalls)
            {
                int before = reads;
                waiting.Add(table.GetStringAsync("hot").AsTask());
                await Eventually.True(() => reads > before);
            }

            Key cold = Keys(100).First(key => HolderOf(key, host) != HolderOf("hot", host));
            Assert.Null(await table.GetAsync(cold).AsTask().WaitAsync(TimeSpan.FromSeconds(20)));
            Assert.DoesNotContain(waiting, read => read.IsCompleted);
        }

        Assert.All(await Task.WhenAll(waiting), value => Assert.Equal("new", value));
    }

    [Fact]
    public async Task A_braked_shard_gets_its_writes_alone()
    {
        int sentAway = 0;
        await using TableCluster cluster = await StartAsync(4, async call =>
        {
            await call.Invoke();
            Interlocked.Add(ref sentAway, (call.Result as ShardReply[])?.Count(one => one.Status == ReplyStatus.SendAlone) ?? 0);
        });
        using var table = (DistCuckooClient)await cluster.ConnectAsync(options => options.AttemptTimeout = Long);
        ShardHost host = cluster.Nodes().Single().Host;
        Shard braked = HolderOf("slow", host);
        Key other = Keys(100).First(key => HolderOf(key, host) != braked);
        using IDisposable noSnapshot = braked.HoldSnapshots();
        braked.Slice(_ => braked.Log.Stored = new StoredSize(0, 28 << 20));
        Lock oneCall = (await table.Dispatcher.GetRoutesAsync(0, default)).Silos[0].Writes.Gate;

        for (long round = 1; round <= 2; round++)
        {
            Task<long>[] sums;
            lock (oneCall)
            {
                _ = table.CompareAndSetAsync("slow", new byte[50_000], "v"u8.ToArray()).AsTask();
                sums = [table.IncrementAsync("slow").AsTask(), table.IncrementAsync(other).AsTask()];
            }

            Assert.Equal([round, round], await Task.WhenAll(sums));
            await Eventually.True(() => table.Dispatcher.QueuedBytes == 0);

            // The second time, the client knows.
            Assert.Equal(1, sentAway);
        }
    }

    [Fact]
    public async Task What_a_client_holds_for_a_silent_silo_is_bounded_and_all_given_back()
    {
        var opened = new TaskCompletionSource();
        await using TableCluster cluster = await StartAsync(256, async call =>
        {
            await (call.MethodName == nameof(IShardGrain.Write) ? opened.Task : Task.CompletedTask);
            await call.Invoke();
        });
        using var table = (DistCuckooClient)await cluster.ConnectAsync(options =>
            options.AttemptTimeout = options.OperationTimeout = TimeSpan.FromMinutes(5));
        byte[] value = new byte[200_000];

        Task[] writes = [.. Keys(250).Select(key => table.CompareAndSetAsync(key, value, "v"u8.ToArray()).AsTask())];
        Assert.InRange(table.Dispatcher.QueuedBytes, SiloBatcher.BytesPerSilo, SiloBatcher.BytesPerSilo + (2 * value.Length));
        Assert.Null(await table.GetAsync("reads have room of their own"));
        opened.SetResult();
        await Task.WhenAll(writes);
        await Eventually.True(() => table.Dispatcher.QueuedBytes == 0);
    }

    internal static Key[] Keys(int count) => [.. Enumerable.Range(0, count).Select(i => (Key)$"key{i}")];

    internal static Task<TableCluster> StartAsync(int shards, IncomingGrainCallFilterDelegate filter = null) =>
        TableCluster.StartAsync(
            options: table => table.Shards = shards,
            configure: silo => silo.AddIncomingGrainCallFilter(filter ?? (call => call.Invoke())));

    private static Shard HolderOf(Key key, ShardHost host) =>
        host.Shards.Single(shard => shard.Id.Holds(RoutingHash.Of(key.Span, shard.HashSeed)));
}
