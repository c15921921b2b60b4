using DistCuckoo.Grains.Ownership;
using DistCuckoo.Grains.Serving;

namespace DistCuckoo.Grains.Maintenance;

/// <summary>
/// The small jobs that must not wait behind a long one: reclaiming expired keys, finishing growth that writes began, and
/// letting go of old scans and sessions.
/// </summary>
internal sealed class Housekeeper(ShardHost host, MemoryBudget memory, Pacer pacer, Machine machine) : IChore
{
    /// <summary>
    /// The records that sweeps may read in vain in one period: a millisecond or two. It is counted in work, not read from a
    /// clock, so that a simulation repeats.
    /// </summary>
    private const int SweepWorkPerPeriod = 200_000;

    /// <summary>Deleting a key takes about as long as reading this many, so a sweep that finds more pays its way.</summary>
    private const int WorkPerKey = 64;

    private long _sweepCredit;

    public string Name => "housekeeping";

    public TimeSpan Period => TimeSpan.FromMilliseconds(100);

    public void Run()
    {
        // A slice for each shard in turn, so that none starves. A round that begins in credit is finished on debt.
        HashSet<Shard> rich = [];
        long nextPeriod = long.MinValue;
        for (bool more = true; more;)
        {
            if (machine.Milliseconds >= nextPeriod)
            {
                nextPeriod = machine.Milliseconds + (long)Period.TotalMilliseconds;
                _sweepCredit = Math.Min(_sweepCredit, 0) + SweepWorkPerPeriod;
                ForgetWhatIsOld();
            }

            bool inCredit = _sweepCredit > 0;
            more = false;
            host.ForEach(shard =>
            {
                bool swept = (rich.Remove(shard) || inCredit) && Sweep(shard, rich);
                if (ContinueRebuild(shard) || swept)
                {
                    more = true;
                    pacer.Rest();
                }
            });
        }
    }

    private static bool ContinueRebuild(Shard shard) =>
        !shard.IsBeingRebuilt && shard.Slice(data => data.Table.IsRebuilding && data.Table.ContinueRebuild());

    private bool Sweep(Shard shard, HashSet<Shard> rich)
    {
        Sweep sweep = shard.ReclaimExpired();
        long inVain = sweep.Work - ((long)sweep.Removed * WorkPerKey);
        _sweepCredit -= Math.Max(0, inVain);
        if (inVain < 0)
        {
            rich.Add(shard);
        }

        return sweep.Work > 0;
    }

    private void ForgetWhatIsOld()
    {
        (long sessionBytes, int shards) = (0, 0);
        host.ForEach(shard =>
        {
            shard.Scanner.Tags.ForgetIfIdle();
            sessionBytes += shard.Slice(data => data.Sessions.Bytes);
            shards++;
        });
        if (sessionBytes > memory.MaxSessionBytes)
        {
            host.ForEach(shard => shard.Slice(data => data.Sessions.ShrinkTo(memory.MaxSessionBytes / shards)));
        }
    }
}
