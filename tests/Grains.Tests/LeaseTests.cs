using DistCuckoo.Grains.Ownership;

namespace DistCuckoo.Grains.Tests;

public sealed class LeaseTests
{
    private static readonly TimeSpan Duration = TimeSpan.FromSeconds(5);

    private readonly Clocks _time = new();

    [Fact]
    public void A_slow_renewal_counts_from_when_it_was_sent()
    {
        var lease = new Lease(1, Duration, new Machine(_time));

        Assert.True(lease.Renew(_ =>
        {
            _time.Elapsed += Duration;
            return true;
        }));

        Assert.False(lease.Holds);
    }

    [Fact]
    public void The_wall_clock_can_end_a_lease_but_not_prolong_it()
    {
        var clocks = new Clocks();
        var lease = new Lease(1, Duration, new Machine(clocks));
        lease.Renew(_ => true);

        clocks.Now += 5000;
        Assert.False(lease.Holds);
        lease.Renew(_ => true);
        clocks.Now -= 600_000;
        Assert.True(lease.Holds);
        clocks.Elapsed += Duration;
        Assert.False(lease.Holds);
    }

    [Theory]
    [InlineData("refuses", 1)]
    [InlineData("restarted", 1)]
    [InlineData("answers", 5)]
    [InlineData("silent", 5)]
    [InlineData("joining", 5)]
    [InlineData("release 1", 5)]
    public void Only_a_process_that_has_gone_and_published_a_read_lease_loses_its_shards_early(string other, int seconds)
    {
        var lease = new Lease(1, Duration, new Machine(_time));
        var row = new LeaseRow(1, 7, Duration, other == "joining" ? SiloState.Joining : SiloState.Serving, "a:1@5", "", [""], 0);
        row = other == "release 1" ? row : row.Publishing(Lease.ForReads);
        LeaseRow self = row with { Id = 2, Address = other == "restarted" ? "a:1@6" : "a:2@6" };
        var watch = new LeaseWatch(
            _time,
            _ => other == "silent"
                ? new TaskCompletionSource<bool>().Task
                : Task.FromResult(other is not ("answers" or "restarted")));
        lease.Renew(_ => true);

        while (watch.Observe([row, self], self.Id).Count == 0)
        {
            _time.Elapsed += TimeSpan.FromMilliseconds(100);
        }

        Assert.Equal(TimeSpan.FromSeconds(seconds), _time.Elapsed);
        Assert.False(lease.CoversReads);
        Assert.Equal(other == "restarted", watch.AllAreAlive);
    }

    [Fact]
    public async Task A_read_waits_for_a_renewal_that_is_sent_after_it()
    {
        using var rig = new Rig();
        await rig.Run(Op.Set("key", "value"));
        Task<string> read = null;

        rig.Lease.Renew(_ =>
        {
            rig.LeaseClock.Elapsed += Lease.ForReads;
            read = rig.Get("key");
            return true;
        });

        Assert.Equal(["Yes"], await rig.Run(Op.Set("key", "later")));
        Assert.False(read.IsCompleted);
        Assert.Null(await rig.Host.ReadFlat(rig.Store.HashSeed, Op.Frame(new Op(OperationCode.Get, "key")), patient: true));
        rig.Lease.Renew(_ => true);
        Assert.Equal("=value", await read);

        rig.LeaseClock.Elapsed += Lease.ForReads;
        Task<ShardReply> doomed = rig.Shard.Count().AsTask();
        rig.Lease.Renew(_ => false);
        Assert.Equal(ReplyStatus.Unavailable, (await doomed).Status);
    }

    [Fact]
    public void Another_silo_gives_a_lease_up_only_after_its_holder_has()
    {
        var lease = new Lease(1, Duration, new Machine(_time));
        var row = new LeaseRow(1, Beat: 7, Duration, SiloState.Serving, "", "", [""], 0);
        var watch = new LeaseWatch(_time, _ => Task.FromResult(false));
        lease.Renew(_ => watch.Observe([row]).Count == 0);

        while (watch.Observe([row]).Count == 0)
        {
            _time.Elapsed += TimeSpan.FromMilliseconds(100);
        }

        Assert.False(lease.Holds || watch.AllAreAlive);
        Assert.Empty(watch.Observe([row with { Beat = 8 }]));
        Assert.True(watch.AllAreAlive);
        _time.Elapsed += Duration;
        watch.Reset();
        Assert.Empty(watch.Observe([row with { Beat = 8 }]));
    }
}
