using DistCuckoo.Grains.Maintenance;
using DistCuckoo.Grains.Serving;

namespace DistCuckoo.Grains.Tests;

public sealed class ShardModelTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public async Task Shards_match_a_dictionary_through_expiry_snapshots_rebuilds_splits_and_recovery(int seed)
    {
        using var rig = new Rig();
        var random = new Random(seed);
        var model = new Model();
        for (int step = 0; step < 400; step++)
        {
            long now = rig.Clock.Now += random.Next(10);
            bool isWrite = random.Next(3) > 0;
            Op[] frame = [.. Enumerable.Range(0, random.Next(1, 80)).Select(_ => Model.RandomOperation(random, isWrite, now))];

            Assert.Equal(frame.Select(op => model.Run(op, now)), await RunOnAll(rig, frame, isWrite));

            Disturb(rig, random);
            if (step % 50 == 49)
            {
                Assert.Equal(model.At(now), await rig.Scan());
                Assert.Equal(
                    model.At(now).Count,
                    rig.Host.Shards.Sum(shard => ShardVerifier.Verify(rig.Store, shard, new Pacer(Machine.Real), default)));
            }
        }

        Assert.True(rig.Host.Shards.Count() > 1);
        rig.Host.ForEach(rig.Host.Discard);
        Assert.Equal((0, 0), (rig.Memory.Used, rig.Memory.Working));
    }

    [Fact]
    public async Task Snapshots_and_splits_that_race_with_writes_lose_none()
    {
        using var rig = new Rig();
        var model = new Model();
        var random = new Random(4);
        Op[] RandomFrame() => [.. Enumerable.Range(0, 200).Select(_ => random.Next(5) == 0
            ? new Op(OperationCode.Delete, $"k{random.Next(40_000)}")
            : Op.Set($"k{random.Next(40_000)}", new string('v', random.Next(100)), random.Next(2) * 1000))];
        async Task WriteAsync()
        {
            Op[] frame = RandomFrame();
            Assert.Equal(frame.Select(op => model.Run(op, rig.Clock.Now)), await RunOnAll(rig, frame, isWrite: true));
        }

        for (int i = 0; i < 200; i++)
        {
            await WriteAsync();
        }

        Task maintenance = Machine.Real.Run(() =>
        {
            rig.Snapshot(rig.Shard);
            ShardVerifier.Verify(rig.Store, rig.Shard, new Pacer(Machine.Real), default);
            new ShardSplit(rig.Store, rig.Host, rig.Shard, default).Run();
            rig.Snapshot(rig.Host.Shards.First());
        });
        while (!maintenance.IsCompleted)
        {
            await WriteAsync();
        }

        await maintenance;
        rig.Recover();
        Assert.Equal(model.At(rig.Clock.Now), await rig.Scan());
    }

    /// <summary>Sends the frame to every shard, as a client does after a split, until each operation has its answer.</summary>
    private static async Task<string[]> RunOnAll(Rig rig, Op[] frame, bool isWrite)
    {
        WriteId id = rig.NextId();
        string[] merged = new string[frame.Length];
        while (merged.Contains(null))
        {
            foreach (Shard shard in rig.Host.Shards)
            {
                ShardReply reply =
                    await (isWrite ? shard.Serve(Op.Frame(frame), id).AsTask() : shard.Serve(Op.Frame(frame)).AsTask());
                foreach ((int i, string result) in reply.Status == ReplyStatus.Moved ? [] : Op.Results(reply).Index())
                {
                    merged[i] = result == "Elsewhere" ? merged[i] : result;
                }
            }

            await Task.Yield();
        }

        return merged;
    }

    private static void Disturb(Rig rig, Random random)
    {
        Shard[] shards = [.. rig.Host.Shards.OrderBy(shard => shard.Id.Number)];
        Shard shard = shards[random.Next(shards.Length)];
        switch (random.Next(40))
        {
            case 0 or 1:
                rig.Recover();
                break;
            case 2 or 3:
                rig.Snapshot(shard);
                break;
            case 4 when shards.Length < 4:
                new ShardSplit(rig.Store, rig.Host, shard, default).Run();
                break;
            case < 10:
                shard.ReclaimExpired();
                break;
            case < 14:
                shard.Slice(data =>
                {
                    if (!data.Table.IsRebuilding)
                    {
                        data.Table.StartRebuild(0.97);
                    }

                    return 0;
                });
                break;
        }
    }
}
