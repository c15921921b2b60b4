namespace DistCuckoo.Grains.Data;

/// <summary>What a session's last write frame answered, and the log record that holds its writes.</summary>
internal sealed record FrameResults(Guid Session, long Sequence, long Lsn, byte[] Results)
{
    public static FrameResults From(in Change change) =>
        new(new Guid(change.Key), change.Sequence, change.Number, change.Value.ToArray());

    public void WriteTo(ByteWriter writer)
    {
        Span<byte> name = stackalloc byte[Change.SessionBytes];
        Session.TryWriteBytes(name);
        new Change(ChangeKind.Results, name, Results, Lsn, Sequence).WriteTo(writer);
    }
}

internal enum FrameAge
{
    New,

    /// <summary>It is its session's last frame, whose results are at hand.</summary>
    Repeated,

    /// <summary>It may have been applied, and its results are gone.</summary>
    Forgotten,
}

/// <summary>
/// Makes writes apply at most once. It keeps the last frame of each session, and forgets the sessions that wrote longest
/// ago when there are too many. A frame of an unknown session is new only if its sender already knew of a log record at or
/// after everything forgotten, since an earlier copy of it would then lie later still, and be remembered.
/// </summary>
internal sealed class SessionTable
{
    public const int MaxBytes = 2 * 1024 * 1024;

    /// <summary>The objects of one session. With <see cref="MaxBytes"/> this allows about 10,000 of them.</summary>
    public const int SessionOverhead = 200;

    private readonly Dictionary<Guid, LinkedListNode<FrameResults>> _sessions = [];
    private readonly LinkedList<FrameResults> _oldestFirst = new();

    public SessionHorizon Horizon { get; private set; }

    public long Bytes { get; private set; }

    public FrameAge Judge(WriteId id, out FrameResults? last)
    {
        last = _sessions.GetValueOrDefault(id.Session)?.Value;
        if (last is null)
        {
            return Horizon.Precedes(id) ? FrameAge.New : FrameAge.Forgotten;
        }

        return id.Sequence > last.Sequence ? FrameAge.New : id.Sequence == last.Sequence ? FrameAge.Repeated : FrameAge.Forgotten;
    }

    public void Remember(FrameResults results)
    {
        if (_sessions.TryGetValue(results.Session, out var node))
        {
            Unlink(node);
            node.Value = results;
        }
        else
        {
            _sessions[results.Session] = node = new LinkedListNode<FrameResults>(results);
        }

        _oldestFirst.AddLast(node);
        Bytes += SessionOverhead + results.Results.Length;
        ShrinkTo(MaxBytes);
    }

    /// <summary>Forgets the oldest sessions, all but the last, until the rest fit. Returns the bytes that they take.</summary>
    public long ShrinkTo(long bytes)
    {
        while (Bytes > bytes && _oldestFirst is { Count: > 1, First: { } oldest })
        {
            Unlink(oldest);
            _sessions.Remove(oldest.Value.Session);
            ForgetUpTo(oldest.Value.Lsn);
        }

        if (_sessions.Capacity > 4 * _sessions.Count)
        {
            _sessions.TrimExcess();
        }

        return Bytes;
    }

    public void ForgetUpTo(long lsn) => Horizon = Horizon.AtLeast(lsn);

    public void WriteTo(ByteWriter writer)
    {
        new Change(ChangeKind.Forgotten, default, number: Horizon.Lsn).WriteTo(writer);
        foreach (FrameResults results in _oldestFirst)
        {
            results.WriteTo(writer);
        }
    }

    private void Unlink(LinkedListNode<FrameResults> node)
    {
        _oldestFirst.Remove(node);
        Bytes -= SessionOverhead + node.Value.Results.Length;
    }
}
