namespace DistCuckoo;

internal static class ObservedTasks
{
    /// <summary>
    /// For a task whose waiters may give up first. Without this, its later failure would reach the host as an unobserved
    /// task exception.
    /// </summary>
    public static TTask Observed<TTask>(this TTask task)
        where TTask : Task
    {
        task.Ignore();
        return task;
    }
}
