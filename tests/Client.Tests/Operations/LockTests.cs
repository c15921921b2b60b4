using System.Diagnostics;
using DistCuckoo.Protocol;

namespace DistCuckoo.Client.Tests.Operations;

public sealed class LockTests(SharedTable shared)
{
    private readonly string _key = NewKey();

    private IDistCuckooClient Table => shared.Client;

    [Fact]
    public async Task Holders_never_overlap_and_their_tokens_rise()
    {
        await using IDistCuckooClient other = await shared.ConnectAsync();
        (int inside, long last) = (0, 0);

        await Task.WhenAll(Enumerable.Range(0, 40).Select(async i =>
        {
            await using DistCuckooLock held = await (i % 2 == 0 ? Table : other).LockAsync(_key, Hour);
            Assert.Equal(1, Interlocked.Increment(ref inside));
            Assert.True(held.FencingToken > Interlocked.Exchange(ref last, held.FencingToken));
            await Task.Yield();
            Interlocked.Decrement(ref inside);
        })).WaitAsync(Patience);

        Assert.False(await Table.ContainsAsync(_key));
    }

    [Fact]
    public async Task A_waiter_is_not_overtaken_by_a_holder_that_comes_straight_back()
    {
        await using IDistCuckooClient other = await shared.ConnectAsync();
        DistCuckooLock first = await Table.LockAsync(_key, Hour);
        Task<DistCuckooLock> waiter = other.LockAsync(_key, Hour).AsTask();
        await Eventually.True(HasWaiterAsync);

        await first.DisposeAsync();
        Assert.Null(await Table.TryLockAsync(_key, Hour));
        Task<DistCuckooLock> again = Table.LockAsync(_key, Hour).AsTask();

        await using (await waiter.WaitAsync(Patience))
        {
            Assert.False(again.IsCompleted);
        }

        await using DistCuckooLock last = await again.WaitAsync(Patience);
        Assert.False(first.Lost.IsCancellationRequested);
    }

    [Fact]
    public async Task Waiters_do_not_spin_and_those_that_give_up_leave_the_queue()
    {
        await using DistCuckooLock held = await Table.LockAsync(_key, Hour);
        int calls = 0;
        shared.Intercept(_key, call =>
        {
            Interlocked.Increment(ref calls);
            return call.Invoke();
        });
        var clock = Stopwatch.StartNew();
        using var giveUp = new CancellationTokenSource(TimeSpan.FromSeconds(1));

        await Task.WhenAll(Enumerable.Range(0, 1000).Select(_ =>
            Assert.ThrowsAnyAsync<OperationCanceledException>(() => Table.LockAsync(_key, Hour, giveUp.Token).AsTask())));

        // A request and a wait for each second that has begun, and the withdrawal.
        Assert.InRange(calls, 0, (2 * ((int)clock.Elapsed.TotalSeconds + 2)) + 1);
        await Eventually.True(async () => !await HasWaiterAsync());
    }

    [Fact]
    public async Task A_lock_that_is_granted_to_a_cancelled_call_is_given_back()
    {
        await using IDistCuckooClient table = await shared.ConnectAsync(NeverTimeOut);
        using Gate gate = shared.HoldWrites(_key);
        using var cancel = new CancellationTokenSource();
        Task<DistCuckooLock> call = table.LockAsync(_key, Hour, cancel.Token).AsTask();
        await gate.Reached;
        await cancel.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => call);

        gate.Open();
        await table.SetAsync(NewKey(), "after the grant");
        await using DistCuckooLock next = await Table.LockAsync(_key, Hour).AsTask().WaitAsync(Patience);
    }

    [Fact]
    [Trait("Suite", "Slow")]
    public async Task A_lock_renews_itself_and_is_lost_before_anyone_else_gets_it()
    {
        await using IDistCuckooClient holder = await shared.ConnectAsync(NeverTimeOut);
        await using DistCuckooLock held = await holder.LockAsync(_key, TimeSpan.FromSeconds(6));
        CancellationToken lost = held.Lost;
        DateTimeOffset? firstExpiry = (await Table.GetEntryAsync(_key)).Value.ExpiresAt;
        await Eventually.True(async () => (await Table.GetEntryAsync(_key))?.ExpiresAt > firstExpiry);

        // The holder's renewals queue up behind a write that never ends.
        string blocker = NewKey();
        using Gate gate = shared.HoldWrites(blocker);
        ValueTask blocked = holder.SetAsync(blocker, "v");
        await using DistCuckooLock next = await Table.LockAsync(_key, Hour).AsTask().WaitAsync(Patience);

        Assert.True(held.Lost.IsCancellationRequested && lost.IsCancellationRequested);
        Assert.True(next.FencingToken > held.FencingToken);
        gate.Open();
        await blocked;
    }

    [Fact]
    public async Task A_holder_whose_lock_was_deleted_cannot_release_the_next()
    {
        DistCuckooLock old = await Table.LockAsync(_key, Hour);
        Assert.True(await Table.DeleteAsync(_key));
        await using DistCuckooLock next = await Table.TryLockAsync(_key, Hour);
        await old.DisposeAsync();
        await old.DisposeAsync();

        Assert.True(next.FencingToken > old.FencingToken);
        Assert.Null(await Table.TryLockAsync(_key, Hour));
    }

    [Fact]
    public async Task A_renewal_that_finds_the_lock_gone_loses_it_and_leaves_the_key_alone()
    {
        await using DistCuckooLock held = await Table.LockAsync(_key, TimeSpan.FromSeconds(3));
        held.Lost.Register(() => throw new InvalidOperationException("The holder's own bug."));
        await Table.SetAsync(_key, "data");

        await Eventually.True(() => held.Lost.IsCancellationRequested);
        await Assert.ThrowsAsync<InvalidValueException>(async () => await Table.LockAsync(_key, Hour));
        Assert.Equal("data", await Table.GetStringAsync(_key));
    }

    [Fact]
    public async Task Disposing_the_client_loses_its_locks_and_ends_its_waits()
    {
        IDistCuckooClient table = await shared.ConnectAsync();
        await using DistCuckooLock held = await table.LockAsync(_key, Hour);
        Task[] waiters = [table.LockAsync(_key, Hour).AsTask(), table.LockAsync(_key, Hour).AsTask()];
        await Eventually.True(HasWaiterAsync);

        await table.DisposeAsync();

        Assert.True(held.Lost.IsCancellationRequested);
        await Eventually.True(() => waiters.All(waiter => waiter.IsFaulted));
    }

    [Fact]
    public async Task A_lease_that_is_shorter_than_the_round_trip_is_refused()
    {
        await using IDistCuckooClient table = await shared.ConnectAsync();
        shared.Intercept(_key, async call =>
        {
            await call.Invoke();
            await Task.Delay(100);
        });

        var error = await Assert.ThrowsAsync<ClusterUnavailableException>(
            async () => await table.LockAsync(_key, TimeSpan.FromMilliseconds(100)));
        Assert.Contains("Use a longer one", error.Message);
        await Assert.ThrowsAsync<ArgumentOutOfRangeException>(async () => await table.TryLockAsync(_key, TimeSpan.Zero));
    }

    [Fact]
    public async Task A_lease_that_is_too_short_fails_no_other_waiter()
    {
        await using IDistCuckooClient table = await shared.ConnectAsync();
        shared.Intercept(_key, async call =>
        {
            await call.Invoke();
            await Task.Delay(100);
        });

        Task hasty = table.LockAsync(_key, TimeSpan.FromMilliseconds(100)).AsTask();
        await using DistCuckooLock held = await table.LockAsync(_key, Hour);
        await Assert.ThrowsAsync<ClusterUnavailableException>(() => hasty);
    }

    [Fact]
    public async Task An_outage_ends_all_the_waiters_of_a_client_together()
    {
        using IHost host = BuildHost(builder => builder.Services.AddDistCuckooClient(Nowhere())
            .AddDistCuckooClient(options => options.OperationTimeout = TimeSpan.FromMilliseconds(300)));

        await Task.WhenAll(Enumerable.Range(0, 1000).Select(_ =>
            Assert.ThrowsAsync<ClusterUnavailableException>(() => host.Table().LockAsync(_key, Hour).AsTask())))
            .WaitAsync(Patience);
    }

    private async Task<bool> HasWaiterAsync() => LockState.Read(await Table.GetAsync(_key), now: 1).Next is not null;
}
