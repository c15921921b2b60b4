namespace DistCuckoo.Faults.Scenarios;

/// <summary>A kind of fault.</summary>
/// <param name="Name">Its name on the command line and in reports.</param>
/// <param name="Weight">How often it comes in each round of a long run, after its one turn in the first.</param>
/// <param name="Inject">Causes it, undoes what needs undoing, and returns the choices that it made.</param>
internal sealed record Fault(string Name, int Weight, Func<Stage, Task<string>> Inject)
{
    public static IReadOnlyList<Fault> All { get; } =
    [
        new("kill-one", 6, Crashes.KillOne),
        new("kill-all", 2, Crashes.KillAll),
        new("kill-in-snapshot", 3, Crashes.KillInSnapshot),
        new("kill-in-recovery", 2, Crashes.KillInRecovery),
        new("kill-in-rebuild", 2, Maintenance.KillInRebuild),
        new("kill-in-split", 3, Maintenance.KillInSplit),
        new("kill-in-prefix-deletion", 1, Prefixes.KillInDeletion),
        new("pause-lock-holder", 2, Locks.PauseHolder) { IsBeyondRelease1 = true },
        new("lock-split-and-failover", 2, Locks.SplitAndFailOver) { IsBeyondRelease1 = true },
        new("rolling-restart", 1, Crashes.RollingRestart),
        new("pause-owner", 3, Isolation.PauseOwner),
        new("brief-stall", 2, Isolation.BriefStall) { IsBeyondRelease1 = true },
        new("starved-machine", 0, Starvation.UnderFullLoad),
        new("pause-in-start", 1, Isolation.PauseInStart),
        new("silo-from-silos", 2, Isolation.SiloFromSilos),
        new("voted-out", 0, Isolation.VotedOut),
        new("silo-from-store", 3, Isolation.SiloFromStore),
        new("client-from-silo", 3, Isolation.ClientFromSilo),
        new("brief-partition", 5, Isolation.BriefPartition),
        new("skewed-clocks", 1, Isolation.SkewClocks),
        new("lost-increment-reply", 4, LostMessages.LoseIncrementReply),
        new("lost-commit-reply", 4, LostMessages.LoseCommitReply),
        new("late-duplicate", 4, LostMessages.LateDuplicate),
        new("late-commit", 1, LostMessages.LateCommit),
        new("store-crash", 4, StoreFaults.Crash),
        new("store-crash-in-rejoin", 1, StoreFaults.CrashDuringRejoin),
        new("store-switchover", 1, Failovers.Switchover) { IsBeyondRelease1 = true },
        new("store-sync-failover", 1, Failovers.Synchronous) { IsBeyondRelease1 = true },
        new("store-async-failover", 2, Failovers.Asynchronous) { IsBeyondRelease1 = true },
        new("store-async-with-crash", 1, Failovers.AsynchronousWithCrash) { IsBeyondRelease1 = true },
        new("store-standby", 1, Failovers.ReachStandby) { IsBeyondRelease1 = true },
        new("store-replaced", 1, Failovers.Replace) { IsBeyondRelease1 = true },
        new("full-disk", 2, StoreFaults.FullDisk),
        new("damage-at-rest", 1, Damage.AtRest),
        new("damage-under-live-shard", 1, Damage.UnderLiveShard) { IsBeyondRelease1 = true },
    ];

    /// <summary>Release 1 is not expected to come through it, so a mixed run leaves it out.</summary>
    public bool IsBeyondRelease1 { get; private init; }

    /// <summary>The kinds of the short run. One without weight is too slow for it.</summary>
    public static IEnumerable<Fault> Quick => All.Where(fault => fault.Weight > 0);

    /// <summary>Each kind once, and then kinds by weight without end, in an order that the seed decides.</summary>
    public static IEnumerable<Fault> Schedule(IReadOnlyList<Fault> kinds, Random random)
    {
        Fault[] weighted = [.. kinds.SelectMany(kind => Enumerable.Repeat(kind, kind.Weight))];
        for (Fault[] round = [.. kinds]; ; round = weighted.Length > 0 ? weighted : round)
        {
            random.Shuffle(round);
            foreach (Fault fault in round)
            {
                yield return fault;
            }
        }
    }
}
