using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Grains.Maintenance;
using DistCuckoo.Storage.Databases;
using Microsoft.Extensions.Logging.Abstractions;

namespace DistCuckoo.Grains.Tests;

public sealed class SnapshotterTests
{
    [Fact]
    public async Task A_long_log_is_replaced_once_the_store_takes_the_snapshot()
    {
        using var rig = new Rig();
        using var metrics = new SiloMetrics(Machine.Real);
        using var database = Database.At(rig.Location);
        var snapshotter = new Snapshotter(rig.Store, rig.Host, metrics, NullLogger.Instance);
        TimeSpan usual = snapshotter.Period;
        await OverwriteAsync(times: 10);
        snapshotter.Run();
        Assert.Equal(10, Rows("distcuckoo_log"));

        await OverwriteAsync(times: 20);
        database.Execute("CREATE TRIGGER fail BEFORE INSERT ON distcuckoo_snapshots BEGIN SELECT RAISE(ABORT, 'Full'); END");
        Assert.Throws<StoreException>(snapshotter.Run);
        Assert.Equal(30, Rows("distcuckoo_log"));
        Assert.True(snapshotter.Period > usual * 10);

        database.Execute("DROP TRIGGER fail");
        snapshotter.Run();
        Assert.Equal((0, 1, usual), (Rows("distcuckoo_log"), Rows("distcuckoo_snapshots"), snapshotter.Period));
        rig.Recover();
        Assert.Equal("=30", await rig.Get("writes"));

        async Task OverwriteAsync(int times)
        {
            for (int i = 0; i < times; i++)
            {
                await rig.Run(Op.Set("key", new string('x', 100_000)), Op.Increment("writes"));
            }
        }

        int Rows(string table) => database.Read(sql => sql.ForEach($"SELECT 1 FROM {table}", _ => { }));
    }
}
