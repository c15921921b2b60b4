namespace DistCuckoo.Requests;

/// <summary>Counts the copies of one write that have gone out and were not definitely refused.</summary>
internal sealed class Doubt(bool inherited = false)
{
    private int _copies = inherited ? 1 : 0;

    public bool MayHaveApplied => Volatile.Read(ref _copies) > 0;

    public void Sent() => Interlocked.Increment(ref _copies);

    /// <summary>
    /// A refusal speaks for its own copy alone. A success stays on record, because a user's strategy may yet discard it.
    /// </summary>
    public void Answered(ReplyStatus status)
    {
        if (status is not (ReplyStatus.InDoubt or ReplyStatus.Served))
        {
            Interlocked.Decrement(ref _copies);
        }
    }
}
