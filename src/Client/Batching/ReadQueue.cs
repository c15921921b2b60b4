using DistCuckoo.Errors;

namespace DistCuckoo.Batching;

/// <summary>Reads that go out a frame to a call. Those that a reply does not answer move on to another queue.</summary>
internal abstract class ReadQueue(SiloBatcher silo, FrameQueue frames, int mostCalls)
    : CallQueue<Frame>(silo.Cluster, mostCalls), IIntake
{
    public Room Room => frames.Room;

    protected SiloBatcher Silo => silo;

    protected override bool HasWork => !frames.IsEmpty;

    protected override bool IsWorthACall => frames.HasSealed || frames.OpenCount >= Limits.FrameOperations / 2;

    public void Put(in Operation operation, Waiter waiter, long deadline) => frames.Add(operation, waiter, deadline);

    public void Defer(Deferral why, LargeValue large, in Operation operation, Waiter waiter, long deadline)
    {
        switch (why)
        {
            case Deferral.Large:
                silo.LargeReads.Start(large, operation, waiter);
                break;
            case Deferral.Waits:
                silo.WaitingReads.Add(operation, waiter, deadline);
                break;
            case Deferral.NoRoom:
                // Others were answered, so the time that has passed was not the cluster's fault.
                this.Add(operation, waiter, Cluster.NewDeadline());
                break;
            default:
                waiter.Route.AwayReads.Add(operation, waiter, deadline);
                break;
        }
    }

    protected override Frame? Cut() => frames.Take();

    protected override async ValueTask<int> SendAsync(Frame call)
    {
        int answered = 0;
        try
        {
            long startedAt = Cluster.Machine.GetTimestamp();
            if (Cluster.Machine.Milliseconds > call.Deadline)
            {
                call.Fail(new Failure(FailureKind.Unavailable, "Earlier reads were still under way when time ran out."));
                return 0;
            }

            answered = await ReadAsync(call).ConfigureAwait(false);
            Record(isWrite: false, answered, startedAt);
        }
        catch (Exception error)
        {
            call.Fail(Mishap(error, isWrite: false));
        }

        return answered;
    }

    protected override void Finish(Frame call) => frames.Room.Give(call.Cost);

    /// <summary>Settles or defers every read of the frame, and returns how many it has settled.</summary>
    protected abstract ValueTask<int> ReadAsync(Frame frame);
}
