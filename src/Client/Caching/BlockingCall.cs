namespace DistCuckoo.Caching;

/// <summary>
/// Waits for a call on behalf of a synchronous caller. Sockets, Orleans and timers all need the thread pool to deliver the
/// answer, so pool threads that wait could starve it. For each one that waits, the pool's minimum and maximum are one higher.
/// </summary>
internal static class BlockingCall
{
    private static readonly Lock Gate = new();
    private static int _waiting;

    /// <summary>The limits as the application set them, and as they stood after the last change made here.</summary>
    private static (int Min, int Max) _own, _left;

    public static T Run<T>(Func<Task<T>> start) => Wait(start).Result;

    public static void Run(Func<Task> start) => Wait(start);

    private static TTask Wait<TTask>(Func<TTask> start)
        where TTask : Task
    {
        bool onPool = Thread.CurrentThread.IsThreadPoolThread;
        try
        {
            if (onPool && !AdjustPool(+1))
            {
                throw new DistCuckooException(
                    "This synchronous call would block the thread pool's last thread, and the runtime's configuration fixes the "
                    + "pool's maximum. Nothing was sent. Use the asynchronous methods, or raise ThreadPoolMaxThreads.");
            }

            TTask call = start();
            call.GetAwaiter().GetResult();
            return call;
        }
        finally
        {
            if (onPool)
            {
                AdjustPool(-1);
            }
        }
    }

    /// <summary>Returns whether the pool still has a thread that is not waiting.</summary>
    private static bool AdjustPool(int change)
    {
        lock (Gate)
        {
            ThreadPool.GetMinThreads(out int min, out int minPorts);
            ThreadPool.GetMaxThreads(out int max, out int maxPorts);

            // A limit that is not as it was left is the application's new choice.
            _own = (min == _left.Min ? _own.Min : min, max == _left.Max ? _own.Max : max);
            _waiting += change;

            // The pool refuses a minimum above its maximum, so the maximum goes up first and comes down last.
            ThreadPool.SetMaxThreads(Math.Max(max, _own.Max + _waiting), maxPorts);
            ThreadPool.SetMinThreads(_own.Min + _waiting, minPorts);
            ThreadPool.SetMaxThreads(_own.Max + _waiting, maxPorts);
            ThreadPool.GetMinThreads(out _left.Min, out _);
            ThreadPool.GetMaxThreads(out _left.Max, out _);
            return _waiting < _left.Max;
        }
    }
}
