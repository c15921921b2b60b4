namespace DistCuckoo.Storage.Databases;

/// <summary>
/// A first come, first served lock. With an ordinary one, a busy committer takes SQLite's writer again before a waiting
/// snapshot or lease renewal wakes up.
/// </summary>
internal sealed class FairLock
{
    private readonly object _monitor = new();
    private long _nextTicket;
    private long _serving;

    public Scope Enter()
    {
        lock (_monitor)
        {
            for (long ticket = _nextTicket++; ticket != _serving;)
            {
                Monitor.Wait(_monitor);
            }
        }

        return new Scope(this);
    }

    private void Exit()
    {
        lock (_monitor)
        {
            _serving++;
            Monitor.PulseAll(_monitor);
        }
    }

    internal readonly struct Scope(FairLock held) : IDisposable
    {
        public void Dispose() => held.Exit();
    }
}
