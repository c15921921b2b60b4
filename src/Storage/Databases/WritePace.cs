namespace DistCuckoo.Storage.Databases;

/// <summary>
/// Back-pressure for when the database cannot reuse space, because somebody's long transaction may still read what is in it.
/// Commits and snapshots then get a trickle each: a quiet service notices nothing, and a flood does not fill the disk.
/// </summary>
internal sealed class WritePace
{
    private const int BytesPerMillisecond = 1024;
    private const int RowBytes = 4096;
    private const int LongestWaitMilliseconds = 1000;
    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(10);

    private volatile string? _cause;
    private long _nextCommitAt;

    /// <summary>How much a reader may keep from reuse before that, or the database's size if that is more.</summary>
    public long Allowance { get; set; } = 256 << 20;

    /// <summary>Why writes are held back, or null while they are not.</summary>
    public string? Cause
    {
        get => _cause;
        set => _cause = value;
    }

    /// <summary>Waits until the commits before this one are paid for. Returns the cause if that would take long.</summary>
    public string? AdmitCommit(IReadOnlyList<LogAppend> appends)
    {
        if (Cause is not { } cause)
        {
            _nextCommitAt = 0;
            return null;
        }

        if (_nextCommitAt - Environment.TickCount64 > LongestWaitMilliseconds)
        {
            return cause;
        }

        WaitUntil(_nextCommitAt);
        _nextCommitAt =
            Environment.TickCount64 + (appends.Sum(append => (long)append.Data.Length + RowBytes) / BytesPerMillisecond);
        return null;
    }

    /// <summary>Never refuses: a snapshot that fails starts again, and writes all the more.</summary>
    public void AdmitChunk(long bytes) => WaitUntil(Environment.TickCount64 + (bytes / BytesPerMillisecond));

    private void WaitUntil(long time)
    {
        while (Cause is not null && Environment.TickCount64 < time)
        {
            Machine.Real.Sleep(Poll);
        }
    }
}
