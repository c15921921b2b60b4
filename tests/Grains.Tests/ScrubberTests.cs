using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Grains.Maintenance;
using DistCuckoo.Storage.Databases;
using Microsoft.Extensions.Logging.Abstractions;

namespace DistCuckoo.Grains.Tests;

public sealed class ScrubberTests
{
    [Theory]
    [InlineData("UPDATE distcuckoo_log SET checksum = 0", "log record 2 does not match")]
    [InlineData("DELETE FROM distcuckoo_snapshots", "snapshot chunk 1 is missing")]
    [InlineData("UPDATE distcuckoo_shards SET snapshot_chunks = 0", "wrong snapshot")]
    [InlineData("UPDATE distcuckoo_shards SET key_count = 7", "wrong number of keys")]
    [InlineData("UPDATE distcuckoo_shards SET last_lsn = 7", "wrong last log record")]
    public async Task Damage_is_found_in_the_background_and_mended_while_reads_go_on(string damage, string name)
    {
        using var rig = new Rig();
        using var metrics = new SiloMetrics(Machine.Real);
        using var database = Database.At(rig.Location);
        var machine = new SkippingMachine();
        var scrubber = new Scrubber(rig.Store, rig.Host, machine, CancellationToken.None);
        await rig.Run(Op.Set("early", "1"));
        rig.Snapshot(rig.Shard);
        await rig.Run(Op.Set("late", "2"));
        scrubber.Run();
        RunNextRound();
        Assert.Null(rig.Shard.Log.Hold);

        database.Execute(damage);
        RunNextRound();

        Assert.Contains(name, (await rig.Send(rig.NextId(), Op.Set("refused", ""))).Problem);
        Assert.Equal("=2", await rig.Get("late"));
        new Snapshotter(rig.Store, rig.Host, metrics, NullLogger.Instance).Run();
        await rig.Run(Op.Set("after", "3"));
        rig.Recover();
        Assert.Equal(["after", "early", "late"], (await rig.Scan()).Keys);

        void RunNextRound()
        {
            machine.Skipped += TimeSpan.FromMinutes(10);
            scrubber.Run();
        }
    }

    private sealed class SkippingMachine : Machine
    {
        public TimeSpan Skipped { get; set; }

        public override long Milliseconds => base.Milliseconds + (long)Skipped.TotalMilliseconds;
    }
}
