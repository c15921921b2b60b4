using DistCuckoo.Protocol;
using Microsoft.Extensions.DependencyInjection;

namespace DistCuckoo.Cluster.Tests;

public sealed class BundleTests
{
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
}
