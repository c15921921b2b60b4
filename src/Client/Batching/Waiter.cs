using DistCuckoo.Errors;

namespace DistCuckoo.Batching;

/// <summary>
/// Who waits for one operation of a frame. It tells its sink once, even if a reply turns out to be garbled halfway and the
/// frame is then failed.
/// </summary>
internal struct Waiter(IResultSink sink, int index, ShardRoute route)
{
    private IResultSink? _sink = sink;

    public readonly ShardRoute Route => route;

    public void Complete(in OperationResult result)
    {
        if (Failure.Of(result.Outcome) is { } failure)
        {
            Fail(failure);
            return;
        }

        _sink?.Complete(index, result);
        _sink = null;
    }

    public void Fail(Failure failure)
    {
        _sink?.Fail(index, failure);
        _sink = null;
    }

    /// <summary>Returns a copy that waits in its place, in another frame.</summary>
    public Waiter Leave()
    {
        Waiter copy = this;
        _sink = null;
        return copy;
    }
}
