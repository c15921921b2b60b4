using DistCuckoo.Grains.Data;
using DistCuckoo.Grains.Maintenance;

namespace DistCuckoo.Grains.Tests;

public sealed class AtMostOnceTests : IDisposable
{
    private readonly Rig _rig = new();

    public void Dispose() => _rig.Dispose();

    [Fact]
    public async Task A_repeated_frame_gets_its_first_answer_after_recovery_a_snapshot_and_a_split()
    {
        WriteId id = _rig.NextId();
        Op[] frame = [Op.Increment("n", 5), new(OperationCode.TryAdd, "once", "v")];
        Action[] events =
        [
            () => { },
            () => { },
            () => _rig.Snapshot(_rig.Shard),
            () => new ShardSplit(_rig.Store, _rig.Host, _rig.Shard, default).Run(),
        ];

        foreach (Action happen in events)
        {
            happen();
            _rig.Recover();
            await Assert.AllAsync(
                _rig.Host.Shards, async shard => Assert.Equal(["5", "Yes"], Op.Results(await shard.Serve(Op.Frame(frame), id))));
        }

        Assert.Equal("5", (await _rig.Scan())["n"].Value);
    }

    [Fact]
    public async Task A_late_copy_of_an_earlier_frame_is_refused()
    {
        WriteId early = _rig.NextId();
        await _rig.Run(Op.Set("key", "later"));

        Assert.Equal(ReplyStatus.Forgotten, (await _rig.Send(early, Op.Set("key", "earlier"))).Status);
        Assert.Equal("=later", await _rig.Get("key"));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_forgotten_frame_is_refused_and_a_new_one_from_what_the_refusal_says_is_not(bool snapshot)
    {
        WriteId id = _rig.NextId();
        await _rig.Send(id, Op.Increment("n"));
        await Task.WhenAll(Enumerable.Range(0, (SessionTable.MaxBytes / SessionTable.SessionOverhead) + 1)
            .Select(_ => _rig.Send(new WriteId(Guid.NewGuid(), 1, long.MaxValue), Op.Set("other", ""))).ToArray());
        if (snapshot)
        {
            _rig.Snapshot(_rig.Shard);
        }

        _rig.Recover();

        ShardReply refusal = await _rig.Send(id, Op.Increment("n"));
        Assert.Equal(ReplyStatus.Forgotten, refusal.Status);
        Assert.Equal(["2"], Op.Results(await _rig.Send(_rig.NextId() with { KnownLsn = refusal.Number }, Op.Increment("n"))));
        Assert.InRange(_rig.Shard.Slice(data => data.Sessions.Bytes), 1, SessionTable.MaxBytes);
    }
}
