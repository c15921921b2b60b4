using DistCuckoo.Grains.Ownership;
using DistCuckoo.Grains.Serving;

namespace DistCuckoo.Grains.Maintenance;

/// <summary>
/// The small jobs that must not wait behind a long one: reclaiming expired keys, and finishing growth that writes began.
/// </summary>
internal sealed class Housekeeper(ShardHost host, Pacer pacer) : IChore
{
    public string Name => "housekeeping";

    public TimeSpan Period => TimeSpan.FromMilliseconds(100);

    public void Run()
    {
        // A slice for each shard in turn, so that none starves.
        for (bool more = true; more; pacer.Rest())
        {
            more = false;
            host.ForEach(shard =>
            {
                shard.Scanner.ForgetIfIdle();
                more |= shard.ReclaimExpired();
                more |= shard.Slice(data => data.Expiries.Tidy(data.Table, Shard.SliceKeys));
                more |= !shard.IsBeingRebuilt && shard.Slice(data => data.Table.IsRebuilding && data.Table.ContinueRebuild());
            });
        }
    }
}
