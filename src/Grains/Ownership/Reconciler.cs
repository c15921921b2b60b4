using System.Collections.Concurrent;
using DistCuckoo.Grains.Diagnostics;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Grains.Ownership;

/// <summary>
/// Loads the shards that the store or the plan gives to this silo and that it does not hold, and frees those that it must not.
/// </summary>
internal sealed class Reconciler(
    ShardHost host,
    ShardMover mover,
    LeaseKeeper leases,
    ClusterViews views,
    Machine machine,
    ILogger logger,
    CancellationToken stopping) : IChore
{
    private const int FirstPauseMilliseconds = 250;
    private const int LongestPauseMilliseconds = 8000;
    private const int StandInMilliseconds = 5000;

    /// <summary>Each load holds a connection to the store, and must leave some for commits and for the lease.</summary>
    private const int MostLoads = 8;

    private const int SmallShardBytes = 256 * 1024;

    private readonly ConcurrentDictionary<ShardId, (long Until, int Pause, string? Problem)> _failures = new();
    private readonly List<Task> _loads = [];
    private long _standInUntil = long.MinValue;

    /// <summary>Raised when a load has ended, so that the next can start.</summary>
    public event Action? LoadEnded;

    public string Name => "placement";

    public TimeSpan Period => TimeSpan.FromMilliseconds(250);

    public void Run()
    {
        ClusterView view = views.Current;
        Lease? lease = leases.Current;
        if (lease is not { Holds: true } || view.Silo(lease.Id) is not { } self)
        {
            return;
        }

        _loads.RemoveAll(load => load.IsCompleted);
        ClusterView? standIn =
            machine.Milliseconds < Volatile.Read(ref _standInUntil) && view.Silos.All(silo => silo.State != SiloState.Serving)
                ? view.With(self, SiloState.Serving)
                : null;

        // Shards that nobody serves come before those that only move for balance.
        IEnumerable<ShardRow> absent = view.Shards.Where(row => host.Find(row.Id) is null);
        foreach (ShardRow row in absent.Where(row => !IsServedElsewhere(view, row, lease))
            .Concat(absent.Where(row => IsServedElsewhere(view, row, lease))))
        {
            if (_loads.Count >= MostLoads && self.State != SiloState.Draining)
            {
                break;
            }

            if (row.Owner == lease.Id && self.State == SiloState.Draining && view.Plan.GetValueOrDefault(row.Id) != lease.Id)
            {
                mover.Give(row.Id, row.Epoch, successor: 0);
            }
            else if (row.Owner == lease.Id || view.Plan.GetValueOrDefault(row.Id) == lease.Id
                || (view.Silo(row.Owner) is null && standIn?.Plan.GetValueOrDefault(row.Id) == lease.Id))
            {
                // A small shard's load is round trips to the store, and a large one's is work for a processor.
                int mostAtOnce = row.Bytes < SmallShardBytes ? MostLoads : Math.Min(machine.Processors, MostLoads);
                StartLoad(row.Id, lease, IsServedElsewhere(view, row, lease) ? 1 : mostAtOnce);
            }
        }
    }

    /// <summary>
    /// The host's own code needs a shard. For a while, if every silo is starting or stopping, this one takes those that are free.
    /// </summary>
    public void StandIn() => Volatile.Write(ref _standInUntil, machine.Milliseconds + StandInMilliseconds);

    /// <summary>Call once this chore no longer runs.</summary>
    public void WaitForLoads() => _loads.ForEach(load => machine.Wait(load));

    private static bool IsServedElsewhere(ClusterView view, ShardRow row, Lease lease) =>
        row.Owner != lease.Id && view.Silo(row.Owner) is not null;

    private void StartLoad(ShardId id, Lease lease, int mostAtOnce)
    {
        if (_loads.Count < mostAtOnce
            && machine.Milliseconds >= _failures.GetValueOrDefault(id).Until
            && host.TryReserve(id) is { } reservation)
        {
            Task load = machine.Run(() =>
            {
                using (reservation)
                {
                    Load(id, lease);
                }
            });
            _loads.Add(load);
            _ = AnnounceEndAsync(load);
        }
    }

    private async Task AnnounceEndAsync(Task load)
    {
        await load.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        LoadEnded?.Invoke();
    }

    private void Load(ShardId id, Lease lease)
    {
        string? problem = null;
        try
        {
            if (host.Find(id) is null)
            {
                mover.Take(id, lease, stopping);
            }
        }
        catch (Exception error) when (error is FencedException or OperationCanceledException)
        {
            // The shard was split, or the silo is stopping.
        }
        catch (Exception error)
        {
            bool damaged = error is DamageException;
            problem = damaged ? error.Message : $"Shard {id} could not be loaded. {error.Message}";
            host.SetProblem(id, ShardReply.Refused(damaged ? ReplyStatus.Damaged : ReplyStatus.Unavailable, problem));
            if (problem != _failures.GetValueOrDefault(id).Problem && !damaged && error is not IOException)
            {
                logger.Unexpected("loading", error);
            }
        }

        if (host.Find(id) is not null)
        {
            _failures.TryRemove(id, out _);
            return;
        }

        int pause = problem is null
            ? FirstPauseMilliseconds
            : Math.Clamp(_failures.GetValueOrDefault(id).Pause * 2, FirstPauseMilliseconds, LongestPauseMilliseconds);
        _failures[id] = (machine.Milliseconds + pause, pause, problem);
    }
}
