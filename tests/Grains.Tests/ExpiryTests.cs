namespace DistCuckoo.Grains.Tests;

public sealed class ExpiryTests : IDisposable
{
    private readonly Rig _rig = new();

    public void Dispose() => _rig.Dispose();

    [Fact]
    public async Task A_key_expires_at_its_millisecond_and_does_not_come_back_on_a_slower_clock()
    {
        await _rig.Run(Op.Set("read", "v", ttl: 100), Op.Set("counted", "v", ttl: 101));

        _rig.Clock.Now += 99;
        Assert.Equal("=v", await _rig.Get("read"));
        _rig.Clock.Now += 1;
        Assert.Equal("No", await _rig.Get("read"));
        Assert.Equal(1, (await _rig.Shard.Count()).Number);
        _rig.Clock.Now += 1;
        Assert.Equal(0, (await _rig.Shard.Count()).Number);

        _rig.Clock.Now -= 60_000;
        _rig.Recover();
        Assert.Empty(await _rig.Scan());
    }

    [Fact]
    public async Task The_longest_time_to_live_ends_at_the_last_date()
    {
        await _rig.Run(Op.Set("key", "v", Limits.LatestExpiry));
        _rig.Recover();

        Assert.Equal(DateTimeOffset.MaxValue.ToUnixTimeMilliseconds(), (await _rig.Scan())["key"].ExpiresAt);
    }

    [Fact]
    public async Task Sliding_an_expiry_again_and_again_takes_bounded_memory_and_logs_no_value()
    {
        await _rig.Run(Op.Set("key", new string('v', 100_000), ttl: 1_000_000));

        for (int round = 0; round < 50; round++)
        {
            await _rig.Run(
                [.. Enumerable.Range(0, 1000).Select(i => new Op(OperationCode.Expire, "key", Number: 1_000_000 + (i % 2)))]);
        }

        Assert.InRange(_rig.Memory.Used, 100_000, 120_000);
        Assert.InRange(_rig.Shard.Log.Stored.Total, 100_000, 1_000_000);
        _rig.Clock.Now += 1_000_001;
        Assert.Equal(1, _rig.Shard.ReclaimExpired().Removed);
        Assert.Equal(0, _rig.Shard.Slice(data => data.Table.Count));
    }
}
