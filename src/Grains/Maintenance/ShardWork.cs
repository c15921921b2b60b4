using DistCuckoo.Grains.Data;
using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Grains.Durability;
using DistCuckoo.Grains.Ownership;
using DistCuckoo.Grains.Serving;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Grains.Maintenance;

/// <summary>
/// The long jobs on a serving shard. Each needs up to a shard's worth of memory, so a silo does one at a time. Each blocks,
/// and throws <see cref="FencedException"/> if the shard ends meanwhile.
/// </summary>
internal sealed class ShardWork(
    Store store, ShardHost host, ClusterViews views, Pacer pacer, SiloMetrics metrics, ILogger logger, CancellationToken stopping)
{
    public Lock OneAtATime { get; } = new();

    public static TableSize SizeOf(ShardData data) =>
        new() { Count = data.Table.Count, Slots = data.Table.GetStatistics().Slots, Bytes = data.AllocatedBytes };

    /// <summary>Rebuilds a shard as the plan asks, to a load that it then keeps; or with none, to the load that it has.</summary>
    public MaintenanceStep Rebuild(Shard shard, double? load = null)
    {
        bool planned = load is not null;
        if (load is { } asked)
        {
            host.Home.Policy.KeepLoad(shard.Id, asked);
        }

        using (shard.Machine.Hold(OneAtATime))
        {
            // The table may be growing by itself; that has to end first.
            TableSize before = SliceUntilDone(shard, TryStart);
            TableSize after = SliceUntilDone(shard, data => data.Table.ContinueRebuild() ? null : SizeOf(data));
            logger.Rebuilt(planned ? LogLevel.Information : LogLevel.Debug, shard.Id, before.Bytes, after.Bytes, after.Load);
            metrics.Maintained("rebuild");
            return new MaintenanceStep { Shard = shard.Id.Number, Before = before, After = after };
        }
    }

    public MaintenanceStep Split(Shard shard)
    {
        TableSize before = shard.Slice(SizeOf);
        TableSize after = WithStoredData(shard, () => new ShardSplit(store, host, shard, stopping).Run());
        logger.Split(shard.Id, shard.Id.Lower, shard.Id.Upper, after.Count);
        metrics.Maintained("split");
        views.Refresh();
        return new MaintenanceStep { Shard = shard.Id.Number, Before = before, After = after };
    }

    public ShardReply Verify(Shard shard)
    {
        try
        {
            return ShardReply.Served(null, WithStoredData(shard, () => ShardVerifier.Verify(store, shard, pacer, stopping)));
        }
        catch (DamageException damage)
        {
            return ShardReply.Refused(ReplyStatus.Damaged, damage.Message);
        }
        catch (InvalidDataException mismatch)
        {
            // The stored copy has passed every check, so it is memory that gives way.
            logger.MemoryDamaged(mismatch.Message);
            shard.Close();
            return ShardReply.Refused(ReplyStatus.Damaged, mismatch.Message);
        }
        catch (Exception error) when (error is FencedException or StoreException or OperationCanceledException)
        {
            return ShardReply.Refused(ReplyStatus.Unavailable, error.Message);
        }
    }

    private static TableSize? TryStart(ShardData data)
    {
        if (data.Table.IsRebuilding && data.Table.ContinueRebuild())
        {
            return null;
        }

        TableSize before = SizeOf(data);
        data.StartRebuild();
        return before;
    }

    private TableSize SliceUntilDone(Shard shard, Func<ShardData, TableSize?> slice)
    {
        shard.IsBeingRebuilt = true;
        try
        {
            TableSize? size;
            while ((size = shard.Slice(slice)) is null)
            {
                stopping.ThrowIfCancellationRequested();
                pacer.Rest();
            }

            return size;
        }
        finally
        {
            shard.IsBeingRebuilt = false;
        }
    }

    private T WithStoredData<T>(Shard shard, Func<T> job)
    {
        using (shard.Machine.Hold(OneAtATime))
        {
            using (shard.Machine.Hold(shard.StoredDataGate))
            {
                try
                {
                    return job();
                }
                catch (DamageException damage)
                {
                    shard.Log.HoldBack(damage.Message);
                    throw;
                }
            }
        }
    }
}
