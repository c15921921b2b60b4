using DistCuckoo.Grains.Data;
using DistCuckoo.Grains.Maintenance;

namespace DistCuckoo.Grains.Tests;

public sealed class EvictionTests
{
    private const long Limit = 4 << 20;

    private static readonly string Value = new('v', 400);

    [Fact]
    public async Task Only_the_named_prefixes_are_evicted_and_never_a_lock_or_a_tag_marker()
    {
        using Rig rig = Evicting("cache:", "other:");
        await rig.Run(Op.Set("kept", "v"), Op.Set("cache", "v"), Op.Set("cache:__MSFT_HCT__tag", "v"), Op.Set("other:cold", "v"));
        await rig.Run(new Op(OperationCode.Lock, "cache:lock", Number: 60_000, Operand: 7));

        await WriteAsync(rig, "cache:", 0, 40_000);

        var left = await rig.Scan();
        Assert.Subset(left.Keys.ToHashSet(), new HashSet<string> { "kept", "cache", "cache:__MSFT_HCT__tag", "cache:lock" });
        Assert.DoesNotContain("other:cold", left.Keys);
        Assert.InRange(rig.Memory[MemoryUse.Live], Limit * 0.85, Limit);
        Assert.Equal(40_005 - left.Count, rig.Shard.Slice(data => data.Evictions));
        rig.Recover();
        Assert.Equal(left, await rig.Scan());
    }

    [Fact]
    public async Task Keys_that_are_read_outlast_new_ones_and_a_scan_is_not_a_read()
    {
        using Rig rig = Evicting("");
        Op[] hot = [.. Enumerable.Range(0, 500).Select(i => new Op(OperationCode.Get, $"hot{i}"))];
        await WriteAsync(rig, "hot", 0, hot.Length);
        await WriteAsync(rig, "scanned", 0, 500);

        for (int round = 0; round < 8; round++)
        {
            Assert.DoesNotContain("No", await rig.Run(hot));
            await rig.Scan();
            await WriteAsync(rig, "new", round * 3000, 3000);
        }

        Assert.DoesNotContain((await rig.Scan()).Keys, key => key.StartsWith("scanned", StringComparison.Ordinal));
    }

    [Fact]
    public async Task Other_keys_push_the_cache_out_and_are_then_refused_as_ever()
    {
        using Rig rig = Evicting("cache:");
        await WriteAsync(rig, "cache:", 0, 12_000);
        await WriteAsync(rig, "kept", 0, 9_000);

        string[] last = await rig.Run([.. Enumerable.Range(9_000, 1000).Select(i => Op.Set($"kept{i}", Value + Value))]);

        Assert.Equal(["No", "MemoryLimit"], last.Distinct());
        Assert.Equal(9_000 + last.Count(outcome => outcome == "No"), (await rig.Shard.Count()).Number);
        await rig.Run([.. Enumerable.Range(0, 500).Select(i => new Op(OperationCode.Delete, $"kept{i}"))]);
        await WriteAsync(rig, "cache:", 0, 2000, batch: 100);
    }

    [Fact]
    public async Task A_large_value_takes_its_room_from_every_shard_and_one_that_cannot_fit_evicts_nothing()
    {
        using Rig rig = Evicting("");
        await WriteAsync(rig, "small", 0, 12_000);
        new ShardSplit(rig.Store, rig.Host, rig.Shard, default).Run();
        int before = (await rig.Scan()).Count;

        Assert.Contains("MemoryLimit", await SetOnAllAsync(5 << 20));
        Assert.Equal(before, (await rig.Scan()).Count);
        Assert.Contains("No", await SetOnAllAsync(3 << 20));
        Assert.InRange((await rig.Scan()).Count, 2, before / 4);

        async Task<string[]> SetOnAllAsync(int bytes)
        {
            Serving.Shard owner = rig.Host.Shards.Single(shard => shard.Id.Holds(RoutingHash.Of("large"u8, shard.HashSeed)));
            return Op.Results(await owner.Serve(Op.Frame(Op.Set("large", new string('v', bytes))), rig.NextId()));
        }
    }

    [Fact]
    public void The_last_silo_that_names_prefixes_sets_them_for_all()
    {
        using Rig rig = Evicting("a");
        TablePolicy first = rig.Host.Home.Policy;

        string[] After(string[] named)
        {
            new TablePolicy(rig.Store, new DistCuckooOptions { EvictPrefixes = named }).Join();
            first.Refresh();
            return [.. first.Eviction.Prefixes];
        }

        Assert.Equal(["a"], After(null));
        Assert.Equal(["", "b"], After(["b", ""]));
        Assert.Empty(After([]));
    }

    private static Rig Evicting(params string[] prefixes) => new(Limit, new DistCuckooOptions { EvictPrefixes = prefixes });

    private static async Task WriteAsync(Rig rig, string prefix, int from, int count, int batch = 250)
    {
        foreach (int[] some in Enumerable.Range(from, count).Chunk(batch))
        {
            Assert.DoesNotContain("MemoryLimit", await rig.Run([.. some.Select(i => Op.Set($"{prefix}{i}", Value))]));
            Assert.InRange(rig.Memory.Used, 0, Limit * 1.3);
        }
    }
}
