using DistCuckoo.Grains.Ownership;

namespace DistCuckoo.Grains.Tests;

public sealed class LeaseTests
{
    private static readonly TimeSpan Duration = TimeSpan.FromSeconds(5);

    private readonly Clocks _time = new();

    [Fact]
    public void A_slow_renewal_counts_from_when_it_was_sent()
    {
        var lease = new Lease(1, Duration, _time);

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
        var lease = new Lease(1, Duration, clocks);
        lease.Renew(_ => true);

        clocks.Now += 5000;
        Assert.False(lease.Holds);
        lease.Renew(_ => true);
        clocks.Now -= 600_000;
        Assert.True(lease.Holds);
        clocks.Elapsed += Duration;
        Assert.False(lease.Holds);
    }

    [Fact]
    public void Another_silo_gives_a_lease_up_only_after_its_holder_has()
    {
        var lease = new Lease(1, Duration, _time);
        var row = new LeaseRow(1, Beat: 7, Duration, SiloState.Serving, "", "", [""], 0);
        var watch = new LeaseWatch(_time);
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
