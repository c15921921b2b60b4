using System.Buffers.Text;
using DistCuckoo.Grains.Data;
using DistCuckoo.Grains.Durability;
using DistCuckoo.Table;

namespace DistCuckoo.Grains.Serving;

/// <summary>
/// What each operation means. It changes the data and adds the same changes to the log, under the shard's lock.
/// </summary>
/// <param name="data">The shard's data.</param>
/// <param name="log">The shard's log.</param>
/// <param name="now">Unix milliseconds, the same for a whole frame.</param>
/// <param name="room">How many more bytes the silo's memory limit allows.</param>
/// <param name="mayAddExpiries">Whether keys may grow by an expiry, which they may do a little past the limit.</param>
internal ref partial struct Executor(ShardData data, ShardLog log, long now, long room, bool mayAddExpiries = false)
{
    private const int LongestNumber = 20;

    private long _room = room;

    /// <summary>The latest log record that any answer so far depends on.</summary>
    public CommitTicket Needed { get; private set; }

    /// <summary>Whether a write was refused by the table itself, or by the operating system.</summary>
    public bool MetFullTable { get; private set; }

    /// <summary>The room that the last write which met the memory limit needed, or 0.</summary>
    public long RefusedBytes { get; private set; }

    /// <summary>Answers the operations in order. Only reads have results large enough to make it stop early.</summary>
    public void Run(ReadOnlySpan<byte> frame, scoped ReadOnlySpan<ulong> hashes, ByteWriter results)
    {
        Span<uint> tags = stackalloc uint[ShardData.PrefetchGroup];
        Span<uint> hints = stackalloc uint[ShardData.PrefetchGroup];
        var reader = new ByteReader(frame);
        for (int start = 0; start < hashes.Length; start += tags.Length)
        {
            ReadOnlySpan<ulong> group = hashes.Slice(start, Math.Min(tags.Length, hashes.Length - start));
            for (int i = 0; i < group.Length; i++)
            {
                tags[i] = RoutingHash.Tag(group[i]);
            }

            data.Table.Prefetch(tags[..group.Length], hints);
            for (int i = 0; i < group.Length; i++)
            {
                if (results.Length >= Limits.FrameBytes)
                {
                    return;
                }

                Operation operation = Operation.Read(ref reader);
                (data.Id.Holds(group[i]) ? Answer(tags[i], hints[i], operation) : new(Outcome.Elsewhere)).WriteTo(results);
                Needed = CommitTicket.Later(Needed, log.LastWriteOf(tags[i]));
            }
        }
    }

    /// <summary>A hit needs only the slot that the prefetch has found, which is the hint.</summary>
    public OperationResult Answer(uint tag, uint hint, scoped in Operation operation)
    {
        if (operation.Code != OperationCode.Get || !data.Table.TryGet(tag, hint, operation.Key, out Entry hit) || IsExpired(hit))
        {
            return Execute(tag, operation);
        }

        hit.Touch();
        return new OperationResult(Outcome.Value, hit.Value);
    }

    private OperationResult Execute(uint tag, scoped in Operation operation)
    {
        if (Operation.IsWrite(operation.Code))
        {
            return TryWrite(tag, operation);
        }

        bool found = Find(tag, operation.Key, out Entry entry);
        if (found && operation.Code != OperationCode.Contains)
        {
            entry.Touch();
        }

        return operation.Code switch
        {
            OperationCode.Get when found => new OperationResult(Outcome.Value, entry.Value),
            OperationCode.GetEntry when found => new OperationResult(Outcome.Entry, entry.Value, entry.Stamp),
            _ => OperationResult.Of(found),
        };
    }

    private OperationResult TryWrite(uint tag, scoped in Operation operation)
    {
        try
        {
            (Outcome outcome, long number) = Write(tag, operation);
            return new OperationResult(outcome, number: number);
        }
        catch (TableFullException)
        {
            MetFullTable = true;
            return new OperationResult(Outcome.TableFull);
        }
    }

    private (Outcome Outcome, long Number) Write(uint tag, scoped in Operation operation)
    {
        ReadOnlySpan<byte> key = operation.Key;
        long expiresAt = operation.Code == OperationCode.SetUntil || operation.Number <= 0
            ? operation.Number
            : Math.Min(now + Math.Min(operation.Number, Limits.LatestExpiry), Limits.LatestExpiry);
        long mostGrowth = key.Length + operation.Value.Length + ShardData.BytesPerKey;
        if (operation.Code == OperationCode.Set && mostGrowth <= _room)
        {
            // The common case needs no lookup beforehand: an old entry that has expired goes with the put itself.
            _room -= mostGrowth;
            Change put = Change.Put(key, operation.Value, expiresAt);
            bool replaced = data.Put(tag, put, out long oldExpiry);
            log.Add(tag, put);
            return (YesIf(replaced && !IsPast(oldExpiry)), 0);
        }

        bool found = Find(tag, key, out Entry old);
        int? oldLength = found ? old.Value.Length : null;
        return operation.Code switch
        {
            OperationCode.IncrementCanonical when found && !CanonicalNumber.TryParse(old.Value, out _) => (Outcome.NotANumber, 0),
            OperationCode.Increment or OperationCode.IncrementCanonical =>
                Increment(tag, key, found, old, operation.Number, expiresAt: 0),
            OperationCode.IncrementOrCreate => Increment(tag, key, found, old, operation.Operand, expiresAt),
            OperationCode.ReplaceNumber or OperationCode.DeleteNumber when found => TakeNumber(tag, operation, old, expiresAt),
            OperationCode.CompareAndSwap => (CompareAndSwap(tag, operation, found, old), 0),
            >= OperationCode.Lock and <= OperationCode.Unlock => ChangeLock(tag, operation, found, old, expiresAt),
            OperationCode.SetUntil when expiresAt != 0 && expiresAt <= now =>
                (YesIf(found && Commit(tag, new(ChangeKind.Delete, key))), 0),
            OperationCode.Set or OperationCode.SetUntil =>
                (Put(tag, Change.Put(key, operation.Value, expiresAt), oldLength, YesIf(found)), 0),
            OperationCode.TryAdd when !found =>
                (Put(tag, Change.Put(key, operation.Value, expiresAt), oldLength, Outcome.Yes), 0),
            OperationCode.CompareAndSet when found && old.Value.SequenceEqual(operation.Expected) =>
                (Put(tag, Change.Put(key, operation.Value, expiresAt), oldLength, Outcome.Yes), 0),
            OperationCode.Delete when found => (YesIf(Commit(tag, new(ChangeKind.Delete, key))), 0),
            OperationCode.Expire or OperationCode.ExpireIfPrefix when found && old.Value.StartsWith(operation.Expected) =>
                (Expire(tag, key, expiresAt), 0),
            OperationCode.CompareAndDelete when found && old.Value.SequenceEqual(operation.Expected) =>
                (YesIf(Commit(tag, new(ChangeKind.Delete, key))), 0),
            OperationCode.CompareAndExpire when found && old.Value.SequenceEqual(operation.Expected) =>
                (Expire(tag, key, expiresAt), 0),
            _ => (Outcome.No, 0),
        };
    }

    private (Outcome Outcome, long Number) Increment(
        uint tag, scoped ReadOnlySpan<byte> key, bool found, scoped in Entry old, long delta, long expiresAt)
    {
        long before = 0;
        if (found && !(Utf8Parser.TryParse(old.Value, out before, out int used) && used == old.Value.Length))
        {
            return (Outcome.NotANumber, 0);
        }

        if (delta > 0 ? before > long.MaxValue - delta : before < long.MinValue - delta)
        {
            return (Outcome.Overflow, 0);
        }

        Span<byte> text = stackalloc byte[LongestNumber];
        Utf8Formatter.TryFormat(before + delta, text, out int length);
        Change put = Change.Put(key, text[..length], found ? old.Stamp : expiresAt);
        return (Put(tag, put, found ? old.Value.Length : null, Outcome.Number), before + delta);
    }

    private Outcome Put(uint tag, scoped Change put, int? oldLength, Outcome success)
    {
        long growth = put.Value.Length - (oldLength ?? -(put.Key.Length + ShardData.BytesPerKey));
        if ((growth > 0 && growth > _room) || LacksRoomForExpiry(tag, put))
        {
            RefusedBytes = growth;
            return Outcome.MemoryLimit;
        }

        _room -= Math.Max(0, growth);
        Commit(tag, put);
        return success;
    }

    private readonly Outcome Expire(uint tag, scoped ReadOnlySpan<byte> key, long expiresAt)
    {
        var expire = new Change(ChangeKind.Expire, key, number: expiresAt);
        return LacksRoomForExpiry(tag, expire) ? Outcome.MemoryLimit : YesIf(Commit(tag, expire));
    }

    private readonly bool LacksRoomForExpiry(uint tag, scoped in Change change) =>
        !mayAddExpiries && change.Number != 0 && data.Table.TryGet(tag, change.Key, out Entry old) && old.Stamp == 0;

    /// <summary>
    /// An expired key is deleted through the log before anyone is told that it is absent, so that it cannot come back
    /// on a silo whose clock is behind.
    /// </summary>
    private readonly bool Find(uint tag, scoped ReadOnlySpan<byte> key, out Entry entry)
    {
        bool found = data.Table.TryGet(tag, key, out entry);
        if (found && IsExpired(entry))
        {
            Commit(tag, new Change(ChangeKind.Delete, key));
            return false;
        }

        return found;
    }

    private readonly bool IsExpired(scoped in Entry entry) => IsPast(entry.Stamp);

    private readonly bool IsPast(long expiry) => expiry != 0 && expiry <= now;

    /// <summary>The table goes first: if it refuses, nothing has been logged.</summary>
    private readonly bool Commit(uint tag, scoped Change change)
    {
        bool found = data.Apply(tag, change);
        log.Add(tag, change);
        return found;
    }

    private static Outcome YesIf(bool yes) => yes ? Outcome.Yes : Outcome.No;
}
