using System.Collections.Concurrent;
using DistCuckoo.Grains.Data;
using DistCuckoo.Grains.Durability;
using DistCuckoo.Grains.Serving;

namespace DistCuckoo.Grains.Ownership;

/// <summary>
/// The shards that this silo serves. Whoever loads, hands over or splits one reserves its number first, so that two such
/// changes never cross.
/// </summary>
internal sealed class ShardHost(ShardSurroundings surroundings)
{
    private readonly ConcurrentDictionary<ShardId, Shard> _serving = new();
    private readonly ConcurrentDictionary<ShardId, ShardReply> _problems = new();
    private readonly ConcurrentDictionary<ShardId, long> _epochsGivenUp = new();
    private readonly HashSet<ShardId> _reserved = [];
    private ShardDirectory _directory = new([], version: 0);
    private long _changes;

    public DataHome Home => surroundings.Home;

    public IEnumerable<Shard> Shards => _serving.Select(pair => pair.Value);

    public Shard? Find(ShardId id) => _serving.GetValueOrDefault(id);

    /// <summary>A client that routed by another seed, that of an earlier store at this address, finds nothing.</summary>
    public Shard? Find(ShardId id, long hashSeed) => Find(id) is { } shard && shard.HashSeed == hashSeed ? shard : null;

    public ValueTask<ShardReply> Serve(AddressedFrame frame, bool sharesCall = false)
    {
        long startedAt = surroundings.Machine.GetTimestamp();
        var id = new ShardId(frame.Shard);
        ValueTask<ShardReply> answer = Find(id, frame.HashSeed) is { } shard
            ? shard.Serve(frame.Operations, frame.Id, sharesCall)
            : new(Absence(id));
        return surroundings.Metrics.Measure(answer, isWrite: frame.Id is not null, startedAt);
    }

    public ValueTask<byte[]?> ReadFlat(long hashSeed, byte[] frame, bool patient, ShardId? only = null)
    {
        long startedAt = surroundings.Machine.GetTimestamp(), changes = Volatile.Read(ref _changes);
        ShardDirectory directory = _directory;
        if (directory.Version != changes)
        {
            _directory = directory = new ShardDirectory(Shards, changes);
        }

        return surroundings.Metrics.Measure(
            FlatRead.ServeAsync(directory, surroundings, hashSeed, frame, patient, only), startedAt);
    }

    /// <summary>Answers a shard's reads without their large values or, if anything is in the way, in full.</summary>
    public async ValueTask<ShardReply> ReadBrief(AddressedFrame frame, bool patient) =>
        await ReadFlat(frame.HashSeed, frame.Operations, patient, new ShardId(frame.Shard)).ConfigureAwait(false)
            is { } results
            ? ShardReply.Served(results)
            : await Serve(frame).ConfigureAwait(false);

    /// <summary>Frames that are served before the result is disposed share a commit.</summary>
    public Committer.Gathering Gather() => surroundings.Committer.Gather();

    /// <summary>What to tell a client that asks for a shard that is not here.</summary>
    public ShardReply Absence(ShardId id) => _problems.TryGetValue(id, out ShardReply problem)
        ? problem
        : ShardReply.Refused(ReplyStatus.Moved, $"Shard {id} is being loaded or has moved.");

    public void SetProblem(ShardId id, ShardReply problem) => _problems[id] = problem;

    public void ClearProblem(ShardId id) => _problems.TryRemove(id, out _);

    /// <summary>Notes a hand-over or a split that the store has confirmed, before the copy is discarded.</summary>
    public void NoteGivenUp(ShardClaim claim) => _epochsGivenUp[claim.Shard] = claim.Epoch;

    public bool HasGivenUp(ShardClaim claim) => _epochsGivenUp.TryGetValue(claim.Shard, out long epoch) && epoch == claim.Epoch;

    /// <summary>Returns null if any of the numbers is reserved already.</summary>
    public IDisposable? TryReserve(params ShardId[] ids)
    {
        lock (_reserved)
        {
            if (_reserved.Overlaps(ids))
            {
                return null;
            }

            _reserved.UnionWith(ids);
            return new Reservation(_reserved, ids);
        }
    }

    public void Open(Replica loaded, long epoch, Lease lease, long? previousEpoch = null)
    {
        var shard = new Shard(loaded, epoch, lease, surroundings) { PreviousEpoch = previousEpoch ?? epoch - 1 };
        _serving[shard.Id] = shard;
        Interlocked.Increment(ref _changes);
        ClearProblem(shard.Id);
    }

    /// <inheritdoc cref="Shard.Resume"/>
    public void Resume(Shard shard, Lease lease)
    {
        shard.Resume(lease);
        Interlocked.Increment(ref _changes);
    }

    public void Discard(Shard shard)
    {
        shard.Discard();
        _serving.TryRemove(KeyValuePair.Create(shard.Id, shard));
        Interlocked.Increment(ref _changes);
    }

    /// <summary>Does background work on each shard, passing over those that end meanwhile.</summary>
    public void ForEach(Action<Shard> work)
    {
        foreach (Shard shard in Shards)
        {
            try
            {
                work(shard);
            }
            catch (FencedException)
            {
                // Its next owner will do the work.
            }
        }
    }

    private sealed class Reservation(HashSet<ShardId> reserved, ShardId[] ids) : IDisposable
    {
        public void Dispose()
        {
            lock (reserved)
            {
                reserved.ExceptWith(ids);
            }
        }
    }
}
