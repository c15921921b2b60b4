using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Grains.Ownership;
using DistCuckoo.Grains.Serving;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Grains.Maintenance;

/// <summary>
/// Proves the stored copies of shards that a stopping silo is about to drop with no successor to have read them, and waits
/// for any that must be stored again. The shards serve meanwhile, and the silo's chores must still run.
/// </summary>
internal sealed class LastCheck(
    ShardHost host, ClusterViews views, CopyKeeper keeper, Scrubber scrubber, Machine machine, ILogger logger)
{
    /// <summary>What it gets past the drain's own time: half of the margin that the server allows a stop.</summary>
    private const int GraceMilliseconds = 5000;

    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(20);

    public void Run(Shard[] shards, long drainDeadline)
    {
        views.Refresh();
        keeper.Run();
        HashSet<Shard> unread = [];
        foreach (Shard shard in shards)
        {
            try
            {
                ThrowIfLate();
                scrubber.Prove(shard, _ => ThrowIfLate());
            }
            catch (FencedException)
            {
                // It has gone, or the keeper has it in hand.
            }
            catch (TimeoutException)
            {
                unread.Add(shard);
            }
        }

        while (!IsLate() && shards.Any(IsUnsettled))
        {
            machine.Sleep(Poll);
        }

        if (shards.Count(shard => unread.Contains(shard) || IsUnsettled(shard)) is > 0 and var unproven)
        {
            logger.StoppedUnproven(unproven);
        }

        bool IsLate() => machine.Milliseconds > drainDeadline + GraceMilliseconds;

        void ThrowIfLate()
        {
            if (IsLate())
            {
                throw new TimeoutException();
            }
        }
    }

    private bool IsUnsettled(Shard shard) => host.Find(shard.Id) == shard && (shard.HasEnded || shard.Log.Hold is not null);
}
