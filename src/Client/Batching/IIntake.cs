namespace DistCuckoo.Batching;

/// <summary>A queue, as those who add to it see it.</summary>
internal interface IIntake
{
    /// <summary>Hold this around the other two. A batch takes it once for many operations.</summary>
    Lock Gate { get; }

    void Put(in Operation operation, Waiter waiter, long deadline);

    /// <summary>Sends what has been put, if it is time.</summary>
    void Wake();
}

internal static class Intake
{
    public static void Add(this IIntake queue, in Operation operation, Waiter waiter, long deadline)
    {
        lock (queue.Gate)
        {
            queue.Put(operation, waiter, deadline);
            queue.Wake();
        }
    }
}
