using DistCuckoo.Grains.Data;
using DistCuckoo.Grains.Durability;

namespace DistCuckoo.Grains.Tests;

public sealed class MemoryTests
{
    private const long Limit = 1 << 20;

    [Fact]
    public async Task A_full_table_whose_keys_all_get_an_expiry_still_fits_after_a_restart()
    {
        using var rig = new Rig(Limit);
        int keys = await FillAsync(rig, new string('v', 32));

        List<string> outcomes = [];
        foreach (int[] some in Enumerable.Range(0, keys).Chunk(500))
        {
            outcomes.AddRange(await rig.Run([.. some.Select(i => new Op(OperationCode.Expire, $"k{i}", Number: 60_000))]));
            Assert.InRange(rig.Memory.Used, 0, Limit * 1.6);
        }

        Assert.Equal(["Yes"], outcomes.Distinct());
        Assert.InRange(rig.Store.Shards.ReadAll().Single().Bytes, 0, Limit * Ownership.Placement.FailoverHeadroom);
        rig.Recover();
        Assert.InRange(rig.Memory.Used, 0, Limit * 1.5);
        Assert.Equal(keys, (await rig.Shard.Count()).Number);
    }

    [Fact]
    public async Task Far_past_the_limit_an_expiry_can_be_changed_but_not_added()
    {
        using var rig = new Rig(Limit);
        await rig.Run(Op.Set("lasting", "v"), Op.Set("expiring", "v", ttl: 1000));
        rig.Memory.Add(MemoryUse.Data, Limit + rig.Memory.Grace);
        rig.Memory.Add(MemoryUse.Live, Limit + rig.Memory.Grace);

        Assert.Equal(
            ["MemoryLimit", "MemoryLimit", "Yes", "Yes"],
            await rig.Run(
                new Op(OperationCode.Expire, "lasting", Number: 1000),
                Op.Set("lasting", "w", ttl: 1000),
                new Op(OperationCode.Expire, "expiring", Number: 2000),
                Op.Set("expiring", "w", ttl: 1000)));
    }

    [Fact]
    public async Task Values_that_shrink_at_the_limit_do_not_pile_up_dead_bytes()
    {
        using var rig = new Rig(Limit);
        int keys = await FillAsync(rig, new string('v', 1000));
        var random = new Random(1);

        for (int length = 998; length > 950; length -= 2)
        {
            foreach (int[] some in Enumerable.Range(0, keys).Where(_ => random.Next(2) == 0).Chunk(200))
            {
                string value = new('w', length);
                Assert.DoesNotContain("MemoryLimit", await rig.Run([.. some.Select(i => Op.Set($"k{i}", value))]));
                Assert.InRange(rig.Memory.Used, 0, Limit * 1.5);
            }
        }
    }

    [Fact]
    public async Task Sessions_scans_and_copies_are_counted_while_they_last()
    {
        using var rig = new Rig();
        await FillAsync(rig, "value", keys: 20_000);
        (long data, long idle) = (rig.Memory.Used, rig.Memory.Working);

        await Task.WhenAll(
            Enumerable.Range(0, 100).Select(_ => rig.Send(new WriteId(Guid.NewGuid(), 1, 0), Op.Set("k1", "other"))));
        Assert.InRange(rig.Memory.Used - data, 100 * SessionTable.SessionOverhead, 100_000);

        using (var copy = new Replica(rig.Store, rig.Host.Home, rig.Shard.Id, rig.Shard.Id, default))
        {
            copy.CatchUp();
            Assert.Equal(idle + copy.Data.AllocatedBytes, rig.Memory.Working);
        }

        await rig.Shard.Scanner.Page(0, []);
        Assert.InRange(rig.Memory.Working - idle, 20_000 * sizeof(uint), 100_000);
        rig.Host.ForEach(rig.Host.Discard);
        Assert.Equal((0, 0), (rig.Memory.Used, rig.Memory.Working));
    }

    [Fact]
    public async Task Writes_wait_while_too_many_are_uncommitted()
    {
        using var rig = new Rig(32 << 20);
        using var slow = new ManualResetEventSlim();
        rig.Append = records =>
        {
            slow.Wait();
            return rig.Store.Records.Append(records);
        };

        Task<ShardReply> large = rig.Send(rig.NextId(), Op.Set("large", new string('v', 5 << 20)));
        Task<ShardReply> small = rig.Send(rig.NextId(), Op.Set("small", "v"));
        long counted = rig.Memory.Working;
        slow.Set();

        Assert.InRange(counted, 5 << 20, 6 << 20);
        Assert.Equal((ReplyStatus.Served, ReplyStatus.Unavailable), ((await large).Status, (await small).Status));
        Assert.Equal(["No"], await rig.Run(Op.Set("small", "v")));
    }

    [Fact]
    public void Frames_on_two_shards_cannot_spend_the_same_room()
    {
        var memory = new MemoryBudget(100);
        using (MemoryBudget.Claim first = memory.ClaimFor(70), second = memory.ClaimFor(70))
        {
            Assert.Equal((100, 30), (first.Room, second.Room));
        }

        Assert.Equal(0, memory.Claimed);
    }

    [Fact]
    public async Task A_session_that_was_forgotten_to_save_memory_is_not_applied_again()
    {
        using var rig = new Rig();
        WriteId old = new(Guid.NewGuid(), 1, 0);
        await rig.Send(old, Op.Increment("n"));
        await rig.Run(Op.Increment("n"));

        rig.Shard.Slice(data => data.Sessions.ShrinkTo(0));
        rig.Snapshot(rig.Shard);
        rig.Recover();

        Assert.Equal(ReplyStatus.Forgotten, (await rig.Send(old, Op.Increment("n"))).Status);
        Assert.Equal("=2", await rig.Get("n"));
    }

    /// <summary>Sets k0, k1 and so on until the limit refuses one, and returns how many there are.</summary>
    private static async Task<int> FillAsync(Rig rig, string value, int keys = int.MaxValue)
    {
        int stored = 0;
        for (bool fits = true; fits && stored < keys;)
        {
            string[] outcomes = await rig.Run([.. Enumerable.Range(stored, 1000).Select(i => Op.Set($"k{i}", value))]);
            stored += outcomes.Count(outcome => outcome == "No");
            fits = !outcomes.Contains("MemoryLimit");
        }

        return stored;
    }
}
