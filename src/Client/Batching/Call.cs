using DistCuckoo.Errors;

namespace DistCuckoo.Batching;

/// <summary>
/// A caller's wait for one operation. Continuations never run inline, or one slow caller would hold up its whole frame.
/// Cancelling ends only the wait: the operation stays in its frame.
/// </summary>
internal abstract class Call<T>() : TaskCompletionSource<T>(TaskCreationOptions.RunContinuationsAsynchronously), IResultSink
{
    private CancellationTokenRegistration _registration;

    /// <summary>Call before the operation is added to a frame.</summary>
    public void Watch(CancellationToken cancellationToken) =>
        _registration = cancellationToken.UnsafeRegister(static (call, token) => ((Call<T>)call!).TrySetCanceled(token), this);

    public void Complete(int index, in OperationResult result)
    {
        _registration.Unregister();
        TrySetResult(Decode(result));
    }

    public void Fail(int index, Failure failure)
    {
        _registration.Unregister();
        TrySetException(failure.ToException());
    }

    protected abstract T Decode(in OperationResult result);
}

internal sealed class ValueCall : Call<byte[]?>
{
    protected override byte[]? Decode(in OperationResult result) =>
        result.Outcome == Outcome.Value ? result.Value.ToArray() : null;
}

internal sealed class EntryCall(Key key) : Call<TableEntry?>
{
    protected override TableEntry? Decode(in OperationResult result) =>
        result.Outcome == Outcome.Entry ? TableEntry.From(key, result.Value, result.Number) : null;
}

internal sealed class YesNoCall : Call<bool>
{
    protected override bool Decode(in OperationResult result) => result.Outcome == Outcome.Yes;
}

internal sealed class NumberCall : Call<long>
{
    protected override long Decode(in OperationResult result) => result.Number;
}
