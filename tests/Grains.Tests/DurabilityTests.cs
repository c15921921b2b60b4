namespace DistCuckoo.Grains.Tests;

public sealed class DurabilityTests : IDisposable
{
    private readonly Rig _rig = new();

    public void Dispose() => _rig.Dispose();

    [Fact]
    public async Task Neither_a_write_nor_a_read_of_it_is_answered_before_the_commit()
    {
        await _rig.Run(Op.Set("key", "old"));
        using var gate = new ManualResetEventSlim();
        _rig.Append = records => gate.Wait(60_000) ? _rig.Store.Records.Append(records) : throw new TimeoutException();
        WriteId id = _rig.NextId();

        Task[] waiting = [_rig.Send(id, Op.Set("key", "new")), _rig.Send(id, Op.Set("key", "new")), _rig.Get("key"),
            _rig.Shard.Count().AsTask()];

        // Other keys are answered meanwhile, but for the few that share the written key's stripe.
        Assert.Contains(Enumerable.Range(0, 10), other => _rig.Get($"other{other}").IsCompleted);
        await Task.Delay(100);
        Assert.DoesNotContain(waiting, task => task.IsCompleted);
        gate.Set();
        await Task.WhenAll(waiting);
        Assert.Equal("=new", await (Task<string>)waiting[2]);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_failed_commit_leaves_the_write_in_doubt_until_the_store_settles_it(bool didCommit)
    {
        _rig.Append = records =>
        {
            _ = didCommit ? _rig.Store.Records.Append(records) : null;
            throw new StoreException("The disk is full.");
        };
        WriteId id = _rig.NextId();

        Assert.Equal(ShardReply.Refused(ReplyStatus.InDoubt, "The disk is full."), await _rig.Send(id, Op.Increment("n")));
        Assert.Equal(ReplyStatus.Unavailable, (await _rig.Shard.Serve(Op.Frame(new Op(OperationCode.Get, "n")))).Status);
        Assert.Equal(ReplyStatus.Unavailable, (await _rig.Send(id with { Session = Guid.NewGuid() }, Op.Increment("n"))).Status);

        _rig.Append = _rig.Store.Records.Append;
        await Eventually.True(async () => (await _rig.Send(id, Op.Increment("n"))).Status == ReplyStatus.Served);
        _rig.Recover();
        Assert.Equal("=1", await _rig.Get("n"));
    }

    [Fact]
    public async Task An_owner_whose_epoch_is_over_acknowledges_nothing()
    {
        _rig.Store.Shards.HandOver(_rig.Shard.Own, successor: 0);

        Assert.Equal(
            ReplyStatus.InDoubt,
            (await _rig.Send(_rig.NextId(), new Op(OperationCode.Delete, "absent"), Op.Set("key", "lost"))).Status);
        Assert.Equal(ReplyStatus.Moved, (await _rig.Shard.Serve(Op.Frame(new Op(OperationCode.Get, "key")))).Status);
        _rig.Recover();
        Assert.Equal("No", await _rig.Get("key"));
    }

    [Fact]
    public async Task An_owner_whose_lease_has_lapsed_answers_nothing_until_it_is_renewed()
    {
        await _rig.Run(Op.Set("key", "value"));

        _rig.LeaseClock.Elapsed += TimeSpan.FromSeconds(4.5);

        Assert.Equal(ReplyStatus.Unavailable, (await _rig.Shard.Serve(Op.Frame(new Op(OperationCode.Get, "key")))).Status);
        Assert.Equal(ReplyStatus.Unavailable, (await _rig.Send(_rig.NextId(), Op.Set("key", "other"))).Status);
        Assert.Equal(ReplyStatus.Unavailable, (await _rig.Shard.Count()).Status);
        Assert.Equal(ReplyStatus.Unavailable, (await _rig.Shard.Scanner.Page(0, [])).Status);
        _rig.Lease.Renew(_rig.Store.Leases.Renew);
        Assert.Equal("=value", await _rig.Get("key"));
    }

    [Fact]
    public async Task Writes_are_refused_rather_than_queued_while_the_store_lags()
    {
        using var gate = new ManualResetEventSlim();
        _rig.Append = records => gate.Wait(60_000) ? _rig.Store.Records.Append(records) : throw new TimeoutException();
        string megabyte = new('x', 1 << 20);

        Task<ShardReply>[] writes =
            [.. Enumerable.Range(0, 30).Select(i => _rig.Send(new(Guid.NewGuid(), 1, 0), Op.Set($"key{i}", megabyte)))];

        gate.Set();
        ILookup<ReplyStatus, ShardReply> replies = (await Task.WhenAll(writes)).ToLookup(reply => reply.Status);
        Assert.InRange(replies[ReplyStatus.Served].Count(), 8, 16);
        Assert.Equal(30 - replies[ReplyStatus.Unavailable].Count(), (await _rig.Shard.Count()).Number);
    }
}
