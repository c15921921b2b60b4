using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Grains.Durability;
using DistCuckoo.Grains.Maintenance;
using DistCuckoo.Storage.Databases;
using Microsoft.Extensions.Logging.Abstractions;

namespace DistCuckoo.Grains.Tests;

public sealed class RejectedWriteTests : IDisposable
{
    private static readonly string Large = new('x', 100_000);

    private readonly Rig _rig = new();

    public void Dispose() => _rig.Dispose();

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_write_that_the_store_never_takes_is_given_up_and_refused_by_name(bool losesAnswer)
    {
        await _rig.Run(Op.Set("key", "kept"));
        int answersToLose = losesAnswer ? 1 : 0;
        _rig.Append = records =>
        {
            bool[] accepted = records[0].Data.Length > Large.Length
                ? throw new RejectedException("Too long.")
                : _rig.Store.Records.Append(records);
            return answersToLose-- > 0 ? throw new StoreException("No answer.") : accepted;
        };
        WriteId id = _rig.NextId();

        Assert.Equal(ReplyStatus.InDoubt, (await _rig.Send(id, Op.Set("key", Large), Op.Set("other", "new"))).Status);
        await Eventually.True(() => _rig.Shard.Log.IsAbandoned);
        _rig.Recover();

        ShardReply again = await _rig.Send(id, Op.Set("key", Large), Op.Set("other", "new"));
        Assert.Equal(ReplyStatus.Malformed, again.Status);
        Assert.EndsWith("Too long.", again.Problem);
        Assert.Equal(ReplyStatus.Malformed, (await _rig.Send(_rig.NextId(), Op.Set("next", Large + Large))).Status);
        Assert.Equal(("=kept", "No"), (await _rig.Get("key"), await _rig.Get("other")));
        Assert.Equal(["Yes"], await _rig.Run(Op.Set("key", "small")));
    }

    [Fact]
    public async Task Memory_is_not_given_up_with_a_write_if_the_stored_copy_is_damaged()
    {
        using var metrics = new SiloMetrics(Machine.Real);
        using var database = Database.At(_rig.Location);
        var scrubber = new Scrubber(_rig.Store, _rig.Host, Machine.Real, CancellationToken.None);
        _rig.Committer.ProveStoredCopy = id => scrubber.Prove(_rig.Host.Find(id));
        await _rig.Run(Op.Set("key", "kept"));
        database.Execute("UPDATE distcuckoo_log SET checksum = 0");
        _rig.Append = records =>
            records[0].Data.Length > Large.Length ? throw new RejectedException("Too long.") : _rig.Store.Records.Append(records);

        Assert.Equal(ReplyStatus.InDoubt, (await _rig.Send(_rig.NextId(), Op.Set("other", Large))).Status);
        await Eventually.True(() => _rig.Shard.Log.IsRefused || _rig.Shard.Log.IsAbandoned);

        Assert.False(_rig.Shard.Log.IsAbandoned);
        _rig.Shard.Log.Reclaimed();
        new Snapshotter(_rig.Store, _rig.Host, metrics, NullLogger.Instance).Run();
        _rig.Recover();
        Assert.Equal(("=kept", "=" + Large), (await _rig.Get("key"), await _rig.Get("other")));
    }

    [Fact]
    public void A_small_write_that_was_given_up_shuts_no_other_out()
    {
        var rejected = new RejectedWrites(Machine.Real);
        var small = new FrameSize(_rig.NextId(), 50);

        rejected.Add(small, "No.");

        Assert.NotNull(rejected.Against(small));
        Assert.Null(rejected.Against(new FrameSize(_rig.NextId(), 1 << 20)) ?? rejected.Problem);
    }

    [Fact]
    public async Task An_outage_gives_no_write_up_however_long_it_lasts()
    {
        int failures = 0;
        _rig.Append = records =>
            Interlocked.Increment(ref failures) < 8 ? throw new StoreException("Down.") : _rig.Store.Records.Append(records);
        WriteId id = _rig.NextId();

        await Eventually.True(async () => (await _rig.Send(id, Op.Set("key", Large))).Status == ReplyStatus.Served);

        _rig.Recover();
        Assert.Equal("=" + Large, await _rig.Get("key"));
    }

    [Fact]
    public async Task Other_shards_commit_while_one_record_hangs()
    {
        _rig.Split();
        using var gate = new ManualResetEventSlim();
        int offers = 0;
        _rig.Append = records => records.All(record => record.Shard.Number != 2) ? _rig.Store.Records.Append(records)
            : Interlocked.Increment(ref offers) > 1 && gate.Wait(60_000) ? _rig.Store.Records.Append(records)
            : throw new RejectedException("Timed out.");

        Assert.Equal(ReplyStatus.InDoubt, (await SendAsync(2)).Status);
        await Eventually.True(() => Volatile.Read(ref offers) > 1);

        Assert.Equal(ReplyStatus.Served, (await SendAsync(3).WaitAsync(TimeSpan.FromSeconds(30))).Status);
        gate.Set();

        Task<ShardReply> SendAsync(int shard) =>
            _rig.Host.Find(new ShardId(shard)).Serve(Op.Frame(Op.Set("key", "value")), _rig.NextId()).AsTask();
    }
}
