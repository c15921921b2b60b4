using DistCuckoo.Protocol;

namespace DistCuckoo.Cluster.Tests;

/// <summary>
/// Today's silo, made to advertise and to refuse as release 1 does. The fault suite's mixed run has the real one.
/// </summary>
public sealed class Release1SiloTests
{
    internal static readonly string[] NewMethods =
    [
        nameof(IBundleGrain.ReadFlat), nameof(IShardGrain.ReadBrief), nameof(IShardGrain.ReadPiece), nameof(IShardGrain.ScanKeys),
        nameof(IShardGrain.WaitForTurn),
    ];

    private volatile bool _isRelease1 = true;
    private int _refused;

    [Theory]
    [InlineData(1)]
    [InlineData(16)]
    public async Task New_operations_fail_alone_and_say_why(int shards)
    {
        await using TableCluster cluster = await CallTests.StartAsync(shards, AsRelease1);
        IDistCuckooClient table = cluster.Client;
        Key[] keys = CallTests.Keys(100);
        byte[] large = [.. Enumerable.Range(0, 400_000).Select(i => (byte)i)];

        var writes = keys
            .Select(key => (Old: table.IncrementAsync(key).AsTask(), New: table.CompareAndDeleteAsync(key, "1").AsTask()))
            .ToArray();
        Assert.All(await Task.WhenAll(writes.Select(pair => pair.Old)), sum => Assert.Equal(1, sum));
        var reads = keys
            .Select(key => (Old: table.GetStringAsync(key).AsTask(), New: table.GetEntryAsync(key).AsTask())).ToArray();
        Assert.All(await Task.WhenAll(reads.Select(pair => pair.Old)), value => Assert.Equal("1", value));
        foreach (Task refused in writes.Select(pair => (Task)pair.New).Concat(reads.Select(pair => pair.New)))
        {
            Assert.Contains("Upgrade", (await Assert.ThrowsAsync<DistCuckooException>(() => refused)).Message);
        }

        await table.SetManyAsync([.. keys[..8].Select(key => new KeyValuePair<Key, ReadOnlyMemory<byte>>(key, large))]);
        Assert.Equal(keys.Select((_, i) => i < 8 ? large : "1"u8.ToArray()), await table.GetManyAsync(keys));
        Assert.Equal(100, await table.DeleteByPrefixAsync("key"));
        Assert.Equal(0, _refused);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_frame_in_doubt_that_meets_an_old_owner_applies_once_and_tells_the_truth(bool wasApplied)
    {
        _isRelease1 = false;
        await using TableCluster cluster = await CallTests.StartAsync(1, async call =>
        {
            if (_isRelease1 || !Frames(call).Any(HasNewOperations))
            {
                await AsRelease1(call);
                return;
            }

            await (wasApplied ? call.Invoke() : Task.CompletedTask);
            _isRelease1 = true;
            throw new IOException("The reply is lost.");
        });
        using var table = (DistCuckooClient)await cluster.ConnectAsync();
        await table.SetAsync("doomed", "v");

        Task<long> counted;
        Task<bool> deleted;
        lock ((await table.Dispatcher.GetRoutesAsync(0, default)).Silos[0].Writes.Gate)
        {
            (counted, deleted) = (table.IncrementAsync("counter").AsTask(), table.CompareAndDeleteAsync("doomed", "v").AsTask());
        }

        Assert.Equal(1, await counted);
        Exception error = await Record.ExceptionAsync(async () => Assert.True(await deleted));
        Assert.Equal(wasApplied ? null : typeof(DistCuckooException), error?.GetType());
        Assert.Equal(("1", !wasApplied), (await table.GetStringAsync("counter"), await table.ContainsAsync("doomed")));
        Assert.Equal(0, _refused);
    }

    private static IEnumerable<byte[]> Frames(IIncomingGrainCallContext call) =>
        call.MethodName is not (nameof(IShardGrain.Read) or nameof(IShardGrain.Write)) ? []
        : call.Request.GetArgument(call.Request.GetArgumentCount() - 1) is AddressedFrame[] bundle
            ? bundle.Select(frame => frame.Operations)
            : [(byte[])call.Request.GetArgument(call.Request.GetArgumentCount() - 1)];

    private static bool HasNewOperations(byte[] frame)
    {
        bool found = false;
        for (var reader = new ByteReader(frame); !reader.AtEnd;)
        {
            found |= Operation.IsNew(Operation.Read(ref reader).Code);
        }

        return found;
    }

    private async Task AsRelease1(IIncomingGrainCallContext call)
    {
        if (_isRelease1 && (NewMethods.Contains(call.MethodName) || Frames(call).Any(HasNewOperations)))
        {
            Interlocked.Increment(ref _refused);
            throw new NotSupportedException();
        }

        await call.Invoke();
        if (_isRelease1 && call.Result is ClusterMap map)
        {
            // An address never changes its level, so the old silo gets another spelling of this one's.
            call.Result = map with
            {
                Shards = [.. map.Shards.Select(shard => shard with { Owner = shard.Owner?.Replace("@", "@0") })],
                Silos = [.. map.Silos.Select(silo => new SiloLocation(silo.Address.Replace("@", "@0"), silo.Gateways))],
            };
        }
    }
}
