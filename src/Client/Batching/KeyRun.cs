using DistCuckoo.Errors;

namespace DistCuckoo.Batching;

/// <summary>
/// Writes to one key that apply in order, or one read. Unlike a batch it gives each operation an answer or a failure of its
/// own, on the thread that has the reply and, for a failure, perhaps under a queue's lock.
/// </summary>
internal abstract class KeyRun : IResultSink
{
    public abstract void Complete(int index, in OperationResult result);

    public abstract void Fail(int index, Failure failure);

    protected abstract Operation OperationAt(int index);

    /// <summary>Ends once the operations are queued, or have failed.</summary>
    protected async Task SubmitAsync(Dispatcher dispatcher, int count)
    {
        long deadline = dispatcher.Cluster.NewDeadline();
        try
        {
            while (TryAdd(await dispatcher.GetRoutesAsync(deadline, default).ConfigureAwait(false), count, deadline) is { } full)
            {
                await full.WaitAsync(dispatcher.Cluster.Machine, deadline, default).ConfigureAwait(false);
            }
        }
        catch (Exception error) when (error is DistCuckooException or ObjectDisposedException)
        {
            var failure = new Failure(FailureKind.Unavailable, error.Message);
            for (int i = 0; i < count; i++)
            {
                Fail(i, failure);
            }
        }
    }

    /// <summary>Returns null once all are in one queue, which keeps their order, and otherwise the room that is full.</summary>
    private Room? TryAdd(Routes routes, int count, long deadline)
    {
        Operation first = OperationAt(0);
        bool isWrite = Operation.IsWrite(first.Code);
        ShardRoute route = routes[routes.PositionOf(first.Key)];
        if (route.FullRoom(isWrite) is { } full)
        {
            return full;
        }

        IIntake queue = route.Silo.IntakeOf(isWrite);
        lock (queue.Gate)
        {
            for (int i = 0; i < count; i++)
            {
                queue.Put(i == 0 ? first : OperationAt(i), new Waiter(this, i, route), deadline);
            }

            queue.Wake();
        }

        return null;
    }
}
