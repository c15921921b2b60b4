using DistCuckoo.Grains.Data;
using DistCuckoo.Grains.Ownership;
using DistCuckoo.Grains.Serving;

namespace DistCuckoo.Grains.Maintenance;

/// <summary>Does this silo's steps of the plan, and the rebuilds and splits that its shards need, one at a time.</summary>
internal sealed class Maintainer(
    PlanBook plans,
    ShardWork work,
    ShardHost host,
    ClusterViews views,
    MemoryBudget memory,
    IPeers peers,
    DistCuckooOptions options) : IChore
{
    /// <summary>At the memory limit, a rebuild is worth its while if it frees one part in this many of a shard.</summary>
    private const int WorthFreeing = 50;

    public string Name => "maintenance";

    public TimeSpan Period => TimeSpan.FromMilliseconds(500);

    public void Run()
    {
        host.Home.Policy.Refresh();
        MaintenanceStatus? plan;
        while ((plan = plans.Read()) is { HasEnded: false } && Advance(plan))
        {
            peers.WakeAll();
        }

        bool planIsActive = plan is { State: MaintenanceState.Running } or { CurrentShard: not null };
        host.ForEach(shard =>
        {
            if (!planIsActive && shard.Slice(IsTooLarge) && CanSplit(shard))
            {
                work.Split(shard);
            }
            else if (shard.Slice(data => IsShortOfMemory(data) || (!planIsActive && NeedsRebuild(data))))
            {
                work.Rebuild(shard);
            }
        });
    }

    private static bool NeedsRebuild(ShardData data) => data.Table.WantsRebuild || data.IsOutOfShape;

    private bool IsTooLarge(ShardData data) =>
        data.Table.Count > 1 && (data.Table.Count > options.SplitKeys || data.Table.PayloadBytes > options.SplitBytes);

    private bool IsShortOfMemory(ShardData data) =>
        memory.Room < memory.Limit / WorthFreeing && data.Table.ReclaimableBytes > data.Table.AllocatedBytes / WorthFreeing;

    private bool CanSplit(Shard shard) =>
        shard.Id.Depth < ShardId.MaxDepth && views.Current.Shards.Count < DistCuckooOptions.MaxShards
            && shard.Log.Hold is null;

    /// <summary>Returns whether the plan has moved on.</summary>
    private bool Advance(MaintenanceStatus plan)
    {
        if (plan is { State: not MaintenanceState.Running, CurrentShard: null })
        {
            return false;
        }

        var id = new ShardId(plan.Pending[0]);
        if (host.Find(id) is { HasEnded: false, Lease.Holds: true, Log.Hold: null } shard)
        {
            if (!plans.Claim(plan.Id, id.Number) || Perform(plan, shard) is not { } step)
            {
                return false;
            }

            plans.Finish(plan.Id, step);
            return true;
        }

        ClusterView view = views.Current;
        int[] parts = [.. view.Shards.Where(row => row.Id != id && id.Covers(row.Id)).Select(row => row.Id.Number)];
        if (parts.Length > 0 && plan.Kind == MaintenanceKind.Rebuild)
        {
            plans.Replace(plan.Id, id.Number, parts);
            return true;
        }

        // A split is finished by the silo that has the halves. Had it lived on, it would have written the step down by now.
        string? obstacle = Obstacle(view, id);
        if (obstacle is not null || (parts.Length > 0 && host.Find(new ShardId(parts[0])) is not null))
        {
            plans.Finish(plan.Id, new MaintenanceStep { Shard = id.Number, Problem = obstacle });
            return true;
        }

        return false;
    }

    /// <summary>Why waiting for the shard to be served would be in vain, or null.</summary>
    private string? Obstacle(ClusterView view, ShardId id)
    {
        ShardLocation? location = Array.Find(view.Map.Shards, shard => shard.Id == id);
        return location is not null && (location.Missing || view.FitsNowhere(view.Shard(id)!)) ? location.Problem
            : host.Absence(id) is { Status: ReplyStatus.Damaged } damage && location?.Owner == peers.Self ? damage.Problem
            : null;
    }

    /// <summary>Returns null if the step must be done again: by a new owner, or once the stored copy is mended.</summary>
    private MaintenanceStep? Perform(MaintenanceStatus plan, Shard shard)
    {
        try
        {
            return plan.Kind == MaintenanceKind.Rebuild ? work.Rebuild(shard, plan.TargetLoad)
                : CanSplit(shard) ? work.Split(shard)
                : shard.Log.Hold is not null ? null
                : Skipped($"Shard {shard.Id} cannot be split: there are {DistCuckooOptions.MaxShards} shards.");
        }
        catch (Exception error) when (error is FencedException or DamageException)
        {
            return null;
        }
        catch (Exception error) when (error is not (StoreException or OperationCanceledException))
        {
            // An outage passes, and the step is tried again. Anything else would hold the plan up for good.
            return Skipped(error.Message);
        }

        MaintenanceStep Skipped(string problem) => new() { Shard = shard.Id.Number, Problem = problem };
    }
}
