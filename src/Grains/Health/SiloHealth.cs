using DistCuckoo.Grains.Durability;
using DistCuckoo.Grains.Ownership;
using DistCuckoo.Grains.Serving;

namespace DistCuckoo.Grains.Health;

/// <summary>
/// Finds what is wrong with this silo, and with the shards that no silo owns. It reads the same state that makes calls
/// fail, and asks neither the store nor another silo, so it answers at once whatever is down.
/// </summary>
internal sealed class SiloHealth(
    LeaseRow self,
    LeaseKeeper leases,
    ClusterViews views,
    ShardHost host,
    Committer committer,
    MemoryBudget memory,
    IPeers peers,
    Machine machine)
{
    /// <summary>Back-pressure comes and goes under any bulk load, and news of a new member takes a moment to spread.</summary>
    private static readonly TimeSpan Passing = TimeSpan.FromSeconds(2);

    private readonly Durations _durations = new(machine);
    private volatile (ProblemKind Kind, Func<IEnumerable<string>> Causes)[] _watched = [];

    /// <summary>Adds problems that only the code around the table can see. Call it before the silo starts.</summary>
    public void Watch(ProblemKind kind, Func<IEnumerable<string>> causes) => _watched = [.. _watched, (kind, causes)];

    public List<Finding> Examine()
    {
        Lease? lease = leases.Current;
        List<Finding> found = lease is { Holds: true }
            ? [.. OfWrites(), .. OfShards(views.Current, lease), .. Strangers.Find(views.Current, peers)]
            : [new(ProblemKind.NoLease, WhyNoLease(lease), self.Name)];
        var watched = _watched.SelectMany(watch => watch.Causes().Select(why => new Finding(watch.Kind, why, self.Name)));
        foreach (Finding other in watched)
        {
            // Without the store all background work fails, for the one reason that is in the list already.
            if (other.Kind != ProblemKind.BackgroundWork || !found.Exists(known => Explains(known, other)))
            {
                found.Add(other);
            }
        }

        return _durations.KeepLasting(found, kind => kind switch
        {
            ProblemKind.WritesHeld or ProblemKind.OtherCluster => Passing,
            ProblemKind.BackgroundWork => leases.Current?.Problem is null ? Passing : self.Duration,
            _ => TimeSpan.Zero,
        });
    }

    private static bool Explains(Finding known, Finding work) => known.Kind == ProblemKind.NoLease
        || (known.Cause.Length > 0 && work.Cause.EndsWith(known.Cause, StringComparison.Ordinal));

    private static string WhyNoLease(Lease? lease) => lease is null
        ? "The other silos took it for dead, and it is taking a new one."
        : lease.Problem ?? "The store has not answered in time, or the process was paused.";

    private static Finding Refusing(ShardReply absence, ShardRow row, string silo) => absence.Status switch
    {
        ReplyStatus.Moved => new(ProblemKind.ShardLoading, "", silo, row.Id.Number),
        ReplyStatus.Damaged => new(ProblemKind.ShardDamaged, absence.Problem!, silo, row.Id.Number),
        _ => new(ProblemKind.ShardUnavailable, absence.Problem!, silo, row.Id.Number),
    };

    private List<Finding> OfWrites()
    {
        List<Finding> found = [];
        if (committer.Problem is { } failure)
        {
            found.Add(new(ProblemKind.CommitsFail, failure, self.Name));
        }
        else
        {
            host.ForEach(shard =>
            {
                if (shard.Slice(_ => shard.Log.Backlog) is { } backlog)
                {
                    found.Add(new(ProblemKind.WritesHeld, backlog, self.Name, shard.Id.Number));
                }
            });
        }

        if (committer.Rejected.Problem is { } rejection)
        {
            found.Add(new(ProblemKind.WritesHeld, rejection, self.Name));
        }

        if (memory.IsRefusing(machine.Milliseconds))
        {
            found.Add(new(ProblemKind.MemoryLimit, "Delete keys, raise --max-memory or add a silo.", self.Name));
        }
        else if (memory.HasFullTable(machine.Milliseconds))
        {
            const string Why = "A shard's table could not grow. Split the largest shards, or give the machine more memory.";
            found.Add(new(ProblemKind.MemoryLimit, Why, self.Name));
        }

        return found;
    }

    /// <summary>The row is from before a hand-over or a split, and not because the store has forgotten that.</summary>
    private bool IsOutdated(ShardRow row, ClusterView view) =>
        host.HasGivenUp(new ShardClaim(row.Id, row.Epoch)) && !view.Behind.ContainsKey(row.Id);

    private IEnumerable<Finding> OfShards(ClusterView view, Lease lease)
    {
        foreach (ShardRow row in view.Shards.Where(row => host.Find(row.Id) is null && !IsOutdated(row, view)))
        {
            bool isFree = view.Silo(row.Owner) is null;
            bool isWanted = view.Plan.GetValueOrDefault(row.Id) == lease.Id;
            if ((isFree || row.Owner == lease.Id) && view.LossIn(row) is { } loss)
            {
                yield return new(ProblemKind.ShardDamaged, loss, isFree ? null : self.Name, row.Id.Number);
            }
            else if (row.Owner == lease.Id || (isFree && isWanted))
            {
                yield return Refusing(host.Absence(row.Id), row, self.Name);
            }
            else if (isFree && view.FitsNowhere(row))
            {
                yield return new(ProblemKind.NoRoom, "Add a silo or raise --max-memory.", Silo: null, row.Id.Number);
            }
            else if (isWanted && host.Absence(row.Id) is { Status: not ReplyStatus.Moved, Problem: { } failure })
            {
                // Its owner still serves it.
                yield return new(ProblemKind.BackgroundWork, failure, self.Name, row.Id.Number);
            }
        }

        foreach (ShardLocation gap in view.Map.Shards.Where(shard => shard.Missing))
        {
            yield return new(ProblemKind.ShardDamaged, gap.Problem!, Silo: null, gap.Id.Number);
        }
    }
}
