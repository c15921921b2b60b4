namespace DistCuckoo.Silo.Networking;

/// <summary>Counts the open connections of one or more ports against a limit.</summary>
/// <param name="callers">Who connects to them, as in "connections from clients".</param>
/// <param name="most">How many connections they may have together.</param>
internal sealed class ConnectionLimit(string callers, int most)
{
    /// <summary>Long enough for a flood that is over in an instant to be reported.</summary>
    private const int MemoryMilliseconds = 2000;

    private int _open;
    private long _refusedAt = long.MinValue;

    /// <summary>What to tell the operator while connections are being refused, or null.</summary>
    public string? Problem =>
        Volatile.Read(ref _open) >= most || Environment.TickCount64 - MemoryMilliseconds < Volatile.Read(ref _refusedAt)
            ? $"The limit is {most} from {callers}. Look for a program that leaks connections, or raise --max-connections."
            : null;

    public bool TryEnter()
    {
        if (Interlocked.Increment(ref _open) <= most)
        {
            return true;
        }

        Leave();
        Volatile.Write(ref _refusedAt, Environment.TickCount64);
        return false;
    }

    public void Leave() => Interlocked.Decrement(ref _open);
}
