namespace DistCuckoo.Threading;

/// <summary>
/// Waits for a call on behalf of a synchronous caller. Sockets, Orleans and timers all need the thread pool to deliver the
/// answer, so pool threads that wait could starve it. For each one that waits, the pool's minimum and maximum are one higher.
/// </summary>
internal static class BlockingCall
{
    public static T Run<T>(Func<Task<T>> start) => Wait(start).Result;

    public static void Run(Func<Task> start) => Wait(start);

    private static TTask Wait<TTask>(Func<TTask> start)
        where TTask : Task
    {
        bool onPool = Thread.CurrentThread.IsThreadPoolThread;
        try
        {
            if (onPool && !PoolLimits.Adjust(+1))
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
                PoolLimits.Adjust(-1);
            }
        }
    }
}
