namespace DistCuckoo.Storage.Databases;

/// <summary>
/// Back-pressure for when the database cannot reuse space, because somebody's long transaction may still read what is in it.
/// Commits and snapshots then get a trickle each: a quiet service notices nothing, and a flood does not fill the disk.
/// </summary>
internal sealed class WritePace
{
    private const int BytesPerMillisecond = 1024;
    private const int LongestWaitMilliseconds = 1000;
    private const int PollMilliseconds = 10;

    private volatile string? _cause;
    private long _nextCommitAt;

    /// <summary>Why writes are held back, or null while they are not.</summary>
    public string? Cause
    {
        get => _cause;
        set => _cause = value;
    }

    /// <summary>Waits until the commits before this one are paid for. Returns the cause if that would take long.</summary>
    public string? AdmitCommit(long bytes)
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
        _nextCommitAt = Environment.TickCount64 + (bytes / BytesPerMillisecond);
        return null;
    }

    /// <summary>Never refuses: a snapshot that fails starts again, and writes all the more.</summary>
    public void AdmitChunk(long bytes) => WaitUntil(Environment.TickCount64 + (bytes / BytesPerMillisecond));

    private void WaitUntil(long time)
    {
        while (Cause is not null && Environment.TickCount64 < time)
        {
            Thread.Sleep(PollMilliseconds);
        }
    }
}
