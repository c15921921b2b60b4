using DistCuckoo.Grains.Ownership;
using DistCuckoo.Grains.Serving;
using DistCuckoo.Table;

namespace DistCuckoo.Grains.Health;

/// <summary>The figures of the shards that this silo serves, and of those that it owns but cannot serve.</summary>
internal sealed class ShardCensus(ShardHost host, ClusterViews views, string self)
{
    public ShardStatistics[] Take()
    {
        List<ShardStatistics> shards = [];
        host.ForEach(shard => shards.Add(Describe(shard)));
        ClusterView view = views.Current;
        foreach (ShardRow row in view.Shards.Where(
            row => view.Silo(row.Owner)?.Address == self && host.Find(row.Id) is null))
        {
            ShardReply absence = host.Absence(row.Id);
            ShardState state = absence.Status == ReplyStatus.Damaged ? ShardState.Damaged : ShardState.Unavailable;
            shards.Add(
                new ShardStatistics { Id = row.Id.Number, State = state, Problem = absence.Problem, Count = row.KeyCount });
        }

        return [.. shards];
    }

    private static ShardStatistics Describe(Shard shard) => shard.Slice(data =>
    {
        TableStatistics table = data.Table.GetStatistics();
        bool holds = shard.Lease.Holds;
        return new ShardStatistics
        {
            Id = shard.Id.Number,
            State = holds ? ShardState.Serving : ShardState.Unavailable,
            Problem = holds ? null : shard.Lease.Problem ?? "Its owner's lease has lapsed.",
            Count = table.Count,
            Slots = table.Slots,
            Load = table.Load,
            Phase = table.Phase,
            DMax = table.DMax,
            Tombstones = table.Tombstones,
            Bytes = data.AllocatedBytes,
            PayloadBytes = table.PayloadBytes,
            StoredBytes = shard.Log.Stored.Total,
            Rebuilds = table.Rebuilds,
            Evictions = data.Evictions,
            RebuildProgress = data.Table.IsRebuilding ? data.Table.RebuildProgress : null,
        };
    });
}
