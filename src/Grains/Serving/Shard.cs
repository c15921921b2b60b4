using DistCuckoo.Grains.Data;
using DistCuckoo.Grains.Durability;

namespace DistCuckoo.Grains.Serving;

/// <summary>
/// One epoch of a shard on its owner. Requests and slices of background work take turns under one lock. Writes go into
/// memory at once, and two rules keep that safe: no answer leaves before the log records that it depends on are durable,
/// and nothing is answered from memory unless the lease is known to have outlasted the reading.
/// </summary>
internal sealed partial class Shard
{
    /// <summary>How many keys a slice of background work handles: about 200 microseconds' worth of random lookups.</summary>
    public const int SliceKeys = 512;

    /// <summary>Its own objects and its log's, when they are idle.</summary>
    private const int ObjectBytes = 12 * 1024;

    /// <summary>A frame that the brake holds for longer must not hold up other shards' frames.</summary>
    private static readonly TimeSpan LongestSharedBrake = TimeSpan.FromMilliseconds(10);

    [ThreadStatic]
    private static ByteWriter? _scratch;

    private readonly Lock _gate = new();
    private readonly ShardData _data;
    private readonly ShardSurroundings _silo;
    private bool _closed;

    public Shard(Replica loaded, long epoch, Lease lease, ShardSurroundings silo)
    {
        _data = loaded.TakeData();
        _data.Table.Clock = silo.Machine;
        _silo = silo;
        Own = new ShardClaim(_data.Id, epoch);
        (Lease, Snapshot) = (lease, loaded.Snapshot);
        Log = new ShardLog(_gate, _data, Own, loaded.Lsn, loaded.Stored, silo.Committer, silo.Machine);
        Scanner = new Scanner(this, silo.Machine);
        Remover = new Remover(_data, Log);
        _data.EndLoading();
        Charge();
        silo.Evictor.Add(this);
    }

    public ShardId Id => Own.Shard;

    /// <summary>The epoch that this one was begun from. Any between the two is not in this copy's past.</summary>
    public long PreviousEpoch { get; init; }

    public long HashSeed => _data.HashSeed;

    public ShardClaim Own { get; }

    public Lease Lease { get; private set; }

    public Machine Machine => _silo.Machine;

    public ShardLog Log { get; }

    public Scanner Scanner { get; }

    public Remover Remover { get; }

    public DataHome Home => _silo.Home;

    /// <summary>Whether background work may add deletes to the log. Ask under the lock.</summary>
    public bool CanRemove => Lease.Holds && Log.Backlog is null;

    /// <summary>
    /// Held for the length of a snapshot, sweep, split or verification, each of which relies on the stored data.
    /// </summary>
    public Lock StoredDataGate { get; } = new();

    /// <summary>The snapshot that its row should name, or null while that is in doubt. Use it under the lock.</summary>
    public SnapshotInfo? Snapshot { get; set; }

    /// <summary>Maintenance is pacing a rebuild of the table, which housekeeping must not hurry.</summary>
    public bool IsBeingRebuilt { get; set; }

    /// <summary>It has stopped serving, and what it holds in memory may be ahead of the store.</summary>
    public bool HasEnded => Volatile.Read(ref _closed) || Log.IsRefused || Log.IsAbandoned;

    /// <summary>Counts the keys, once every one that has expired by now is gone.</summary>
    public ValueTask<ShardReply> Count() => ReadWhole((data, now) =>
    {
        Remover.RemoveExpired(now);
        return data.Table.Due.MayFind(now) ? null : ShardReply.Served(null, data.Table.Count);
    });

    /// <summary>
    /// Answers from the data as a whole. The function gets the time of the request, and runs in one slice after another until it
    /// has an answer.
    /// </summary>
    public async ValueTask<ShardReply> ReadWhole(Func<ShardData, long, ShardReply?> read)
    {
        _silo.Pacer.NoteRequest();
        long now = Now();
        while (true)
        {
            Task<ShardReply>? answer = null;
            lock (_gate)
            {
                if (Refusal() is { } refusal)
                {
                    return refusal;
                }

                if (read(_data, now) is { } reply)
                {
                    answer = Answer(reply, Log.LastWrite, isWrite: false).AsTask();
                }

                Charge();
            }

            if (answer is not null)
            {
                return await answer.ConfigureAwait(false);
            }

            await Task.Delay(TimeSpan.FromMilliseconds(1), Machine).ConfigureAwait(false);
        }
    }

    /// <summary>Runs one slice of background work under the lock.</summary>
    /// <exception cref="FencedException">The shard has ended.</exception>
    public T Slice<T>(Func<ShardData, T> work)
    {
        lock (_gate)
        {
            T result = HasEnded ? throw new FencedException(Id) : work(_data);
            Charge();
            return result;
        }
    }

    /// <summary>Disposes something that belongs to the table, such as a cursor, whether or not the shard has ended.</summary>
    public void Release(IDisposable part)
    {
        lock (_gate)
        {
            part.Dispose();
        }
    }

    /// <summary>Sweeps for expired keys for one slice, if any may be due.</summary>
    public Sweep ReclaimExpired() =>
        Slice(data => Now() is var now && data.Table.Due.MayFind(now) && CanRemove ? Remover.RemoveExpired(now) : default);

    /// <summary>Stops serving, and returns whether all that was applied has become durable.</summary>
    public bool Close()
    {
        CommitTicket last;
        lock (_gate)
        {
            _closed = true;
            last = Log.LastWrite;
        }

        return Log.WaitUntilDurable(last) is null;
    }

    /// <summary>Serves reads again, once the store has given its epoch back to <paramref name="lease"/>.</summary>
    public void Resume(Lease lease)
    {
        lock (_gate)
        {
            (Lease, _closed) = (lease, false);
            Log.Reclaimed();
        }
    }

    /// <summary>Stops serving at once, and frees the memory. Writes that are not durable yet are left in doubt.</summary>
    public void Discard()
    {
        lock (_gate)
        {
            _closed = true;
            Log.Abandon();
            _data.Dispose();
        }

        _silo.Evictor.Remove(this);
    }

    /// <summary>Answers a frame of writes or, with no id, of reads.</summary>
    public ValueTask<ShardReply> Serve(ReadOnlySpan<byte> frame, WriteId? id = null, bool sharesCall = false)
    {
        _silo.Pacer.NoteRequest();
        Span<ulong> hashes = stackalloc ulong[Math.Min(Limits.FrameOperations, (frame.Length / 2) + 1)];
        try
        {
            hashes = hashes[..FrameHashes.Compute(frame, id is not null, _data.HashSeed, hashes)];
        }
        catch (InvalidDataException error)
        {
            return new(ShardReply.Refused(ReplyStatus.Malformed, $"A frame for shard {Id} does not parse: {error.Message}."));
        }

        using MemoryBudget.Claim claim =
            id is null ? default : Home.Memory.ClaimFor(frame.Length + (hashes.Length * ShardData.BytesPerKey));
        if (id is not null)
        {
            _silo.Evictor.MakeRoom(claim);
        }

        lock (_gate)
        {
            if (Refusal() is { } refusal)
            {
                return new(refusal);
            }

            try
            {
                return id is { } writeId ? WriteOnce(writeId, frame, hashes, claim, sharesCall) : ReadNow(frame, hashes);
            }
            catch
            {
                // Half a frame may be in memory and in the open record. Only loading the shard again gets rid of it.
                Log.Abandon();
                throw;
            }
        }
    }

    private ValueTask<ShardReply> ReadNow(ReadOnlySpan<byte> frame, scoped ReadOnlySpan<ulong> hashes)
    {
        byte[] results = Run(frame, hashes, room: 0, out CommitTicket needed);
        _silo.Metrics.Executed(isWrite: false, hashes.Length);
        return Answer(ShardReply.Served(results), needed, isWrite: false);
    }

    private ValueTask<ShardReply> WriteOnce(
        WriteId id, ReadOnlySpan<byte> frame, scoped ReadOnlySpan<ulong> hashes, MemoryBudget.Claim claim, bool sharesCall)
    {
        switch (_data.Sessions.Judge(id, out FrameResults? last))
        {
            case FrameAge.Repeated:
                return Answer(ShardReply.Served(last!.Results, last.Lsn), new CommitTicket(last.Lsn), isWrite: true);
            case FrameAge.Forgotten:
                string problem = $"Shard {Id} no longer remembers whether it applied this write.";
                CommitTicket latest = Log.LastWrite;
                return Answer(new ShardReply(ReplyStatus.Forgotten, null, latest.Lsn, problem), latest, isWrite: false);
        }

        if (id.Sequence < 0)
        {
            return new(ShardReply.Refused(ReplyStatus.Malformed, $"A frame for shard {Id} has a negative sequence number."));
        }

        var size = new FrameSize(id, frame.Length);
        if (_silo.Committer.Rejected.Against(size) is { } rejection)
        {
            return new(ShardReply.Refused(ReplyStatus.Malformed, rejection));
        }

        if ((Log.Backlog ?? claim.Backlog) is { } backlog)
        {
            return new(ShardReply.Refused(ReplyStatus.Unavailable, backlog));
        }

        if (sharesCall && Log.Brake(frame.Length, isTrial: true) > LongestSharedBrake)
        {
            return new(new ShardReply { Status = ReplyStatus.SendAlone });
        }

        // Even a frame that changed nothing is logged: the epoch check of its commit is what vouches for its answers.
        var results = new FrameResults(id.Session, id.Sequence, Log.OpenLsn, Run(frame, hashes, claim.Room, out _));
        _silo.Metrics.Executed(isWrite: true, hashes.Length);
        _data.Sessions.Remember(results);
        Log.Add(results, size);
        Charge();
        TimeSpan wait = Log.Brake(frame.Length);
        var reply = new ShardReply(ReplyStatus.Served, results.Results, results.Lsn, wait > LongestSharedBrake ? "braked" : null);
        var answer = Answer(reply, new CommitTicket(results.Lsn), isWrite: true);
        return wait > TimeSpan.Zero ? NoSoonerThan(Task.Delay(wait, Machine), answer) : answer;

        static async ValueTask<ShardReply> NoSoonerThan(Task waited, ValueTask<ShardReply> answer)
        {
            await waited.ConfigureAwait(false);
            return await answer.ConfigureAwait(false);
        }
    }

    private byte[] Run(ReadOnlySpan<byte> frame, scoped ReadOnlySpan<ulong> hashes, long room, out CommitTicket needed)
    {
        ByteWriter results = _scratch ??= new ByteWriter();
        results.Clear();
        var executor = new Executor(_data, Log, Now(), room, Home.Memory.HasRoomForExpiries);
        executor.Run(frame, hashes, results);
        needed = executor.Needed;
        if (executor.RefusedBytes > 0)
        {
            Home.Memory.NoteRefusal(executor.RefusedBytes, _silo.Machine.Milliseconds);
        }

        if (executor.MetFullTable)
        {
            Home.Memory.NoteFullTable(_silo.Machine.Milliseconds);
        }

        return results.Take();
    }

    private ValueTask<ShardReply> Answer(ShardReply reply, CommitTicket needed, bool isWrite)
    {
        Task<string?> durable = Log.WhenDurable(needed);
        if (!isWrite && !Lease.CoversReads)
        {
            return AnswerAfterRenewal(reply, durable, Lease.NextRenewal());
        }

        return durable is { IsCompletedSuccessfully: true, Result: null } ? new(reply) : AnswerLater(reply, durable, isWrite);

        async ValueTask<ShardReply> AnswerAfterRenewal(ShardReply reply, Task<string?> durable, Task<bool> renewed) =>
            await renewed.ConfigureAwait(false)
                ? await AnswerLater(reply, durable, isWrite: false).ConfigureAwait(false)
                : LeaseRefusal();

        static async ValueTask<ShardReply> AnswerLater(ShardReply reply, Task<string?> durable, bool isWrite) =>
            await durable.ConfigureAwait(false) is { } problem
                ? ShardReply.Refused(isWrite ? ReplyStatus.InDoubt : ReplyStatus.Unavailable, problem)
                : reply;
    }

    private ShardReply? Refusal() =>
        HasEnded ? ShardReply.Refused(ReplyStatus.Moved, $"Shard {Id} is moving.") : Lease.Holds ? null : LeaseRefusal();

    private ShardReply LeaseRefusal() =>
        ShardReply.Refused(
            ReplyStatus.Unavailable, $"The owner of shard {Id} could not renew its lease. {Lease.Problem}".TrimEnd());

    private long Now() => Machine.HostClock.GetUtcNow().ToUnixTimeMilliseconds();

    private void Charge()
    {
        _data.Charge(ObjectBytes + Scanner.Tags.Bytes + (Log.Mirror?.Capacity ?? 0));
        Log.Charge();
    }
}
