using DistCuckoo.Grains.Durability;

namespace DistCuckoo.Grains.Tests;

public sealed class LogBudgetTests
{
    private const long Live = 200 << 20;

    [Theory]
    [InlineData(50, 1)]
    [InlineData(1024, 2)]
    public void A_snapshot_comes_before_the_brake_and_the_brake_before_refusals(int entryBytes, int logPerLive)
    {
        LogBudget At(double share) => new(new StoredSize(Live, (long)((logPerLive + share) * Live)), Live, Live / entryBytes);

        Assert.Equal([false, true], [At(0).SnapshotNeed > 1, At(0.1).SnapshotNeed > 1]);
        Assert.Equal(0, At(1).MillisecondsPerByte);
        Assert.InRange(At(1.5).MillisecondsPerByte, double.Epsilon, At(2).MillisecondsPerByte);
        Assert.Equal([false, true], [At(2).IsSpent, At(2.2).IsSpent]);
    }

    [Fact]
    public async Task A_long_log_delays_large_frames_most_and_refuses_only_at_its_limit()
    {
        using var rig = new Rig();
        Assert.Equal(TimeSpan.Zero, Brake(1 << 20));

        rig.Shard.Slice(_ => rig.Shard.Log.Stored = new StoredSize(0, 24 << 20));

        Assert.Equal(TimeSpan.Zero, Brake(100));
        Assert.InRange(Brake(1 << 20).TotalMilliseconds, 100, 250);
        Assert.Equal(ReplyStatus.Served, (await rig.Send(rig.NextId(), Op.Set("key", "late"))).Status);
        rig.Shard.Slice(_ => rig.Shard.Log.Stored = new StoredSize(0, 40 << 20));
        Assert.Contains("faster than", (await rig.Send(rig.NextId(), Op.Set("key", "refused"))).Problem);
        Assert.Equal("late", (await rig.Scan())["key"].Value);

        TimeSpan Brake(int bytes) => rig.Shard.Slice(_ => rig.Shard.Log.Brake(bytes));
    }
}
