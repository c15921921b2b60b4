using System.Collections;
using DistCuckoo.Grains.Data;

namespace DistCuckoo.Grains.Durability;

/// <summary>
/// The end of a shard's log that is still in memory: the open record, which frames add to, and at most one sealed record,
/// which the <see cref="Committer"/> is storing. It shares the shard's lock, so a record never holds half a frame.
/// </summary>
internal sealed class ShardLog(
    Lock gate, ShardData data, ShardClaim own, long lsn, StoredSize stored, Committer committer, Machine machine)
{
    private const int MaxOpenBytes = 8 * 1024 * 1024;
    private const int WriteStripes = 32 * 1024;

    /// <summary>A client's later writes to the shard wait behind each answer.</summary>
    private const double LongestBrakeMilliseconds = 250;

    /// <summary>Ample: a record takes no frame past <see cref="MaxOpenBytes"/>, and each place uses over 32 bytes.</summary>
    private const int PlacesPerRecord = 1 << 20;

    private static readonly Task<string?> AlreadyDurable = Task.FromResult<string?>(null);

    /// <summary>An entry that says that results are forgotten up to record 0.</summary>
    public static readonly ReadOnlyMemory<byte> NoChange = new byte[] { (byte)ChangeKind.Forgotten, 0 };

    // The stripes of tags that each record changes, so that a read waits only for writes that may be its keys'.
    private BitArray _openStripes = new(WriteStripes);
    private BitArray _sealedStripes = new(WriteStripes);
    private ByteWriter _open = new();
    private ByteWriter _sealed = new();
    private TaskCompletionSource<string?>? _openWaiters;
    private TaskCompletionSource<string?>? _sealedWaiters;
    private DurableEnd _durable = new(lsn, data.Table.Count, Checksum: null);
    private FrameSize _largestOpenFrame;
    private long _lastPlace;
    private double _brakedUntil;
    private string? _stall;
    private volatile string? _hold;
    private bool _committing;
    private bool _passedOver;
    private volatile bool _refused;
    private volatile bool _abandoned;

    public DurableEnd Durable
    {
        get
        {
            lock (gate)
            {
                return _durable;
            }
        }
    }

    public long SealedLsn { get; private set; } = lsn;

    public long OpenLsn => SealedLsn + 1;

    /// <summary>The record that holds the latest change.</summary>
    public CommitTicket LastWrite => new(_open.Length > 0 ? OpenLsn : SealedLsn);

    /// <summary>The snapshot and the sealed records.</summary>
    public StoredSize Stored { get; set; } = stored;

    /// <summary>
    /// While it is set, it gets every change that is not in a record up to the <see cref="SealedLsn"/> of then.
    /// </summary>
    public ByteWriter? Mirror { get; private set; }

    /// <summary>The frame that is blamed if the store will not take the sealed record.</summary>
    public FrameSize LargestSealedFrame { get; private set; }

    /// <summary>What memory holds must never be stored.</summary>
    public bool IsAbandoned => _abandoned;

    /// <summary>The store has turned a record down, so this may no longer be the owner.</summary>
    public bool IsRefused => _refused;

    /// <summary>What is wrong with the stored copy, or null. Nothing is added to it until it has been replaced.</summary>
    public string? Hold => _hold;

    /// <summary>Whether it is held back with no commit under way, so that it can be replaced now. Call under the lock.</summary>
    public bool AwaitsRestoring => _hold is not null && !_committing;

    /// <inheritdoc cref="LogBudget.SnapshotNeed"/>
    public double SnapshotNeed => Budget.SnapshotNeed;

    /// <summary>Why the log takes no further write just now, or null.</summary>
    public string? Backlog =>
        _hold ?? _stall
        ?? (_open.Length >= MaxOpenBytes || (IsLong && Budget.IsSpent)
            ? $"Shard {own.Shard} gets writes faster than the store takes them."
            : null);

    /// <summary>Spares most frames the sums.</summary>
    private bool IsLong => Stored.Log > LogBudget.FreeBytes;

    private LogBudget Budget => new(Stored, data.CompactBytes + data.Sessions.Bytes, data.Table.Count);

    /// <summary>How long the answer to a frame that was just added must wait. Call under the lock.</summary>
    public TimeSpan Brake(int frameBytes, bool isTrial = false)
    {
        if (!IsLong || Budget.MillisecondsPerByte is not (> 0 and var each))
        {
            return TimeSpan.Zero;
        }

        long now = machine.Milliseconds;
        double wait = Math.Min(LongestBrakeMilliseconds, Math.Max(0, _brakedUntil - now) + (frameBytes * each));
        _brakedUntil = isTrial ? _brakedUntil : now + wait;
        return TimeSpan.FromMilliseconds(Math.Floor(wait));
    }

    /// <summary>A record by which every change of the keys with this tag is in the log.</summary>
    public CommitTicket LastWriteOf(uint tag) => new(
        _open.Length > 0 && _openStripes[(int)(tag % WriteStripes)] ? OpenLsn
        : SealedLsn > _durable.Lsn && _sealedStripes[(int)(tag % WriteStripes)] ? SealedLsn
        : _durable.Lsn);

    /// <summary>
    /// Numbers a change that is about to be added. Once it is durable, every later one has a larger number, on any owner
    /// and in either half of a split, because they all carry on from this record.
    /// </summary>
    public long NextPlace() => _lastPlace = Math.Max(_lastPlace + 1, OpenLsn * PlacesPerRecord);

    public void Add(uint tag, scoped in Change change)
    {
        _openStripes[(int)(tag % WriteStripes)] = true;
        change.WriteTo(Open());
        if (Mirror is not null)
        {
            change.WriteTo(Mirror);
        }
    }

    public void Add(FrameResults results, FrameSize frame)
    {
        results.WriteTo(Open());
        _largestOpenFrame = frame.Bytes >= _largestOpenFrame.Bytes ? frame : _largestOpenFrame;
    }

    /// <summary>Records not on their way to the store do not count, or they would hold up other shards' writes.</summary>
    public void Charge() => data.Account.Set(
        MemoryUse.Uncommitted, _hold is null && !_refused && !_abandoned ? (long)_open.Length + _sealed.Length : 0);

    public void StartMirror()
    {
        Mirror = new ByteWriter();
        Mirror.WriteRaw(_open.Span);
    }

    public void StopMirror()
    {
        lock (gate)
        {
            Mirror = null;
        }
    }

    /// <summary>
    /// Completes with null once the record is durable, or with the reason why that is not known. Call under the lock.
    /// </summary>
    public Task<string?> WhenDurable(CommitTicket needed)
    {
        if (needed.Lsn <= _durable.Lsn)
        {
            return AlreadyDurable;
        }

        if ((_hold ?? _stall) is { } problem)
        {
            return Task.FromResult<string?>(problem);
        }

        ref TaskCompletionSource<string?>? waiters = ref needed.Lsn <= SealedLsn ? ref _sealedWaiters : ref _openWaiters;
        return (waiters ??= new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;
    }

    /// <summary>Blocks for <see cref="WhenDurable"/>. Call outside the lock.</summary>
    public string? WaitUntilDurable(CommitTicket needed)
    {
        Task<string?> durable;
        lock (gate)
        {
            durable = WhenDurable(needed);
        }

        machine.Wait(durable);
        return durable.Result;
    }

    /// <summary>Closes the open record, if it can be committed now. Its bytes stay until it has been settled.</summary>
    public LogAppend? Seal()
    {
        lock (gate)
        {
            _passedOver = _committing || _refused || _hold is not null;
            if (_passedOver || _abandoned || _open.Length == 0)
            {
                return null;
            }

            _committing = true;
            return SealOpen();
        }
    }

    /// <summary>
    /// Closes the record that is stored together with a whole new copy, which has the changes of any record before it that
    /// never became durable. Call under the lock.
    /// </summary>
    public LogAppend SealForRestoring()
    {
        _open.WriteRaw(NoChange.Span);
        _openStripes.Or(_sealedStripes);
        _sealed.Clear();
        return SealOpen();
    }

    /// <summary>A record that takes the sealed one's place and changes nothing.</summary>
    public LogAppend EmptyInPlaceOf(LogAppend record) =>
        new(record.Shard, record.Epoch, record.Lsn, NoChange, Durable.KeyCount, record.Bytes);

    /// <summary>With <paramref name="restored"/>, the record came with a whole new copy.</summary>
    public void Committed(LogAppend record, bool restored = false)
    {
        lock (gate)
        {
            _durable = new DurableEnd(record.Lsn, record.KeyCount, record.Checksum);
            (_stall, _hold, _committing) = (_abandoned ? _stall : null, restored ? null : _hold, false);
            _sealed.Clear();
            Charge();
            _sealedWaiters?.SetResult(null);
            _sealedWaiters = null;
            if (_passedOver)
            {
                _passedOver = false;
                committer.Schedule(this);
            }
        }
    }

    /// <summary>The store has answered that it will not take the sealed record.</summary>
    public void Refused()
    {
        lock (gate)
        {
            (_refused, _committing) = (true, false);
            Stall($"Shard {own.Shard} changed hands, or the store went back, before the write was confirmed.");
        }
    }

    /// <summary>The store has confirmed that this is the owner after all.</summary>
    public void Reclaimed() => _refused = false;

    /// <summary>Stops adding to a stored copy that could not be recovered as it is, and returns the first reason.</summary>
    public string HoldBack(string reason)
    {
        lock (gate)
        {
            _hold ??= reason;
            Stall(_hold);
            return _hold;
        }
    }

    /// <summary>Tells whoever waits that the store is failing, and takes no more writes until a commit succeeds.</summary>
    public void Stall(string problem)
    {
        lock (gate)
        {
            _stall = problem;
            Charge();
            _sealedWaiters?.SetResult(problem);
            _openWaiters?.SetResult(problem);
            _sealedWaiters = _openWaiters = null;
        }
    }

    /// <summary>Gives up on whatever is not durable yet, for good.</summary>
    public void Abandon()
    {
        lock (gate)
        {
            _abandoned = true;
            Stall($"Shard {own.Shard} changed hands before the store confirmed the write.");
        }
    }

    private LogAppend SealOpen()
    {
        (_sealed, _open, _sealedWaiters, _openWaiters) = (_open, _sealed, _openWaiters, null);
        (_sealedStripes, _openStripes) = (_openStripes, _sealedStripes);
        _openStripes.SetAll(false);
        (LargestSealedFrame, _largestOpenFrame) = (_largestOpenFrame, default);
        Stored = Stored.PlusRecord(_sealed.Length);
        return new LogAppend(own.Shard, own.Epoch, ++SealedLsn, _sealed.Memory, data.Table.Count, data.CompactBytes);
    }

    private ByteWriter Open()
    {
        if (_open.Length == 0)
        {
            committer.Schedule(this);
        }

        return _open;
    }
}
