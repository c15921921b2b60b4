using System.Globalization;
using System.Text;
using DistCuckoo.Errors;

namespace DistCuckoo.Batching;

/// <summary>
/// A caller's wait for one operation. It ends in a work item of its own, or one slow caller would hold up its whole frame.
/// Cancelling ends only the wait: the operation stays in its frame.
/// </summary>
internal abstract class Call<T> : TaskCompletionSource<T>, IResultSink, IThreadPoolWorkItem
{
    private CancellationTokenRegistration _registration;
    private Machine _machine = null!;
    private T _result = default!;
    private Failure? _failure;

    /// <summary>Call before the operation is added to a frame.</summary>
    public void Watch(Machine machine, CancellationToken cancellationToken)
    {
        _machine = machine;
        _registration = cancellationToken.UnsafeRegister(static (call, token) => ((Call<T>)call!).Cancel(token), this);
    }

    public void Complete(int index, in OperationResult result)
    {
        _result = Decode(result);
        _machine.Queue(this);
    }

    public void Fail(int index, Failure failure)
    {
        _failure = failure;
        _machine.Queue(this);
    }

    void IThreadPoolWorkItem.Execute()
    {
        _registration.Unregister();
        _ = _failure is null ? TrySetResult(_result) : TrySetException(_failure.ToException());
    }

    protected abstract T Decode(in OperationResult result);

    private void Cancel(CancellationToken token) =>
        _ = _machine.Queue(() => System.Threading.Tasks.Task.FromResult(TrySetCanceled(token)));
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

/// <summary>Ends with the number as it was stored, or null if there was none.</summary>
internal sealed class NumberTextCall : Call<byte[]?>
{
    protected override byte[]? Decode(in OperationResult result) =>
        result.Outcome == Outcome.Number ? Encoding.ASCII.GetBytes(result.Number.ToString(CultureInfo.InvariantCulture)) : null;
}
