namespace DistCuckoo;

/// <summary>
/// Starts work on the thread pool with nothing of the caller's ambient context: no Orleans request context, activity, log
/// scope or culture. Work that outlives a call, serves other callers or reaches Orleans starts here.
/// </summary>
internal static class Detached
{
    public static Task Run(Func<Task> work)
    {
        using (ExecutionContext.SuppressFlow())
        {
            return Task.Run(work);
        }
    }

    public static Task<T> Run<T>(Func<Task<T>> work, CancellationToken cancellationToken = default)
    {
        using (ExecutionContext.SuppressFlow())
        {
            return Task.Run(work, cancellationToken);
        }
    }
}
