using System.Reflection;
using DistCuckoo.Views;

namespace DistCuckoo.Client.Tests.Operations;

public sealed class ViewTests(SharedTable shared)
{
    private readonly string _prefix = NewKey();

    private IDistCuckooClient Table => shared.Client;

    [Fact]
    public async Task Every_operation_adds_the_prefix_and_every_result_hides_it()
    {
        await Table.SetAsync(_prefix + "outside", "0");
        IDistCuckooClient view = Table.WithPrefix(_prefix).WithPrefix(":");
        await view.DisposeAsync();

        await view.SetAsync("a", "1");
        Assert.True(await view.TryAddAsync("b", "1"));
        Assert.True(await view.CompareAndSetAsync("b", "1", "2"));
        Assert.True(await view.CompareAndExpireAsync("b", "2", Hour));
        Assert.True(await view.ExpireAsync("b", null));
        Assert.Equal(2, await view.IncrementAsync("a"));
        Assert.Equal(3, await view.IncrementOrCreateAsync("a", Hour));
        await view.SetManyAsync([new("c1", Bytes("1")), new("c2", Bytes("2")), new("d", Bytes("3")), new("e", Bytes("4"))]);
        await view.Admin.ImportAsync([new TableEntry("f", Bytes("5")), new TableEntry("", Bytes("6"))]);
        Assert.Equal(["c1", "c2"], await KeysAsync(view.ScanAsync("c").Select(entry => entry.Key)));
        Assert.Equal(2, await view.DeleteByPrefixAsync("c"));
        Assert.True(await view.DeleteAsync("d") && await view.CompareAndDeleteAsync("e", "4"));
        Assert.Equal(1, await view.DeleteManyAsync(["f", "g"]));

        Assert.True(await view.ContainsAsync("a"));
        Assert.Equal(new TableEntry<string>("a", "3", null), await view.GetStringEntryAsync("a"));
        Assert.Equal("a", (await view.GetEntryAsync("a")).Value.Key);
        Assert.Equal([await view.GetAsync("a"), Bytes("2")], await view.GetManyAsync(["a", "b"]));
        Assert.Equal(3, await view.CountAsync());
        Assert.Equal(["", "a", "b"], await KeysAsync(view.Admin.ExportAsync().Select(entry => entry.Key)));
        Assert.Equal([":", ":a", ":b", "outside"], await KeysAsync(Table.WithPrefix(_prefix).ScanAsync().Select(e => e.Key)));

        await using DistCuckooLock held = await view.LockAsync("lock", Hour);
        Assert.Null(await view.TryLockAsync("lock", Hour));
        Assert.Null(await Table.TryLockAsync(_prefix + ":lock", Hour));
    }

    [Fact]
    public async Task A_failed_batch_names_its_keys_without_the_prefix()
    {
        await using IDistCuckooClient table = await shared.ConnectAsync(NeverTimeOut);
        using Gate gate = shared.HoldWrites(_prefix);
        Task sent = table.WithPrefix(_prefix).SetManyAsync([new("a", Bytes("1"))]).AsTask();
        await gate.Reached;
        Task queued = table.WithPrefix(_prefix).DeleteManyAsync(["b"]).AsTask();

        await table.DisposeAsync();

        Assert.Equal(["a"], (await Assert.ThrowsAsync<OutcomeUnknownException>(() => sent)).UnknownKeys);
        Assert.Equal(["b"], (await Assert.ThrowsAsync<ClusterUnavailableException>(() => queued)).FailedKeys);
    }

    [Fact]
    public async Task No_value_travels_to_count_or_delete_a_prefix()
    {
        IDistCuckooClient view = Table.WithPrefix(_prefix);
        await view.SetAsync("large", new byte[100_000]);
        int largestPage = 0;
        shared.Intercept(_prefix, async call =>
        {
            await call.Invoke();
            largestPage = Math.Max(largestPage, (call.Result as Protocol.ShardReply?)?.Payload?.Length ?? 0);
        });

        Assert.Equal(1, await view.CountAsync());
        Assert.Equal(1, await Table.DeleteByPrefixAsync(_prefix));
        Assert.InRange(largestPage, 1, 100);
    }

    /// <summary>A default body would throw, or reach the table without the prefix.</summary>
    [Theory]
    [InlineData(typeof(PrefixView), typeof(IDistCuckooClient))]
    [InlineData(typeof(PrefixAdmin), typeof(IDistCuckooAdmin))]
    [InlineData(typeof(DistCuckooClient), typeof(IDistCuckooClient))]
    public void The_sdk_leaves_no_member_to_its_default_body(Type type, Type contract)
    {
        InterfaceMapping map = type.GetInterfaceMap(contract);
        Assert.All(map.TargetMethods, method => Assert.Equal(type, method.DeclaringType));
    }

    private static async Task<IEnumerable<string>> KeysAsync(IAsyncEnumerable<Key> keys) =>
        (await keys.Select(key => key.ToString()).ToListAsync()).Order(StringComparer.Ordinal);
}
