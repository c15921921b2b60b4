namespace DistCuckoo.Threading;

/// <summary>Raises the thread pool's minimum and maximum for threads that are blocked, and lowers them again.</summary>
internal static class PoolLimits
{
    private static readonly Lock Gate = new();
    private static int _blocked;
    private static int _added;

    /// <summary>The limits as the application set them, and as they stood after the last change made here.</summary>
    private static (int Min, int Max) _own, _left;

    /// <summary>Returns whether the pool still has a thread that is not known to be blocked.</summary>
    /// <param name="blocked">The change in the threads that are known to be blocked.</param>
    /// <param name="spare">The change in the threads that are added on a guess.</param>
    public static bool Adjust(int blocked = 0, int spare = 0)
    {
        lock (Gate)
        {
            ThreadPool.GetMinThreads(out int min, out int minPorts);
            ThreadPool.GetMaxThreads(out int max, out int maxPorts);

            // A limit that is not as it was left is the application's new choice.
            _own = (min == _left.Min ? _own.Min : min, max == _left.Max ? _own.Max : max);
            _blocked += blocked;
            _added += blocked + spare;

            // The pool refuses a minimum above its maximum, so the maximum goes up first and comes down last.
            ThreadPool.SetMaxThreads(Math.Max(max, _own.Max + _added), maxPorts);
            ThreadPool.SetMinThreads(_own.Min + _added, minPorts);
            ThreadPool.SetMaxThreads(_own.Max + _added, maxPorts);
            ThreadPool.GetMinThreads(out _left.Min, out _);
            ThreadPool.GetMaxThreads(out _left.Max, out _);
            return _blocked < _left.Max;
        }
    }
}
