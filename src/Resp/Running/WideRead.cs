using DistCuckoo.Batching;
using DistCuckoo.Resp.Wire;

namespace DistCuckoo.Resp.Running;

/// <summary>Reads many keys as one batch, and keeps no more of their values than the connection may hold.</summary>
internal sealed class WideRead(Key[] keys, Allowance allowance) : Batch<Reply>(keys.Length, isWrite: false)
{
    private readonly byte[]?[] _values = new byte[keys.Length][];
    private long _held;
    private volatile bool _isTooLarge;

    protected override Reply Result => _isTooLarge ? Failures.NoRoom : Reply.Values(_values);

    public async Task<Reply> ReadAsync(Dispatcher dispatcher)
    {
        try
        {
            // Not cancelled: results that came after the end would take room for good.
            return await RunAsync(dispatcher, CancellationToken.None);
        }
        finally
        {
            allowance.Give(_held);
        }
    }

    protected override Key KeyAt(int index) => keys[index];

    protected override Operation OperationAt(int index) => new(OperationCode.Get, keys[index].Span);

    protected override void Accept(int index, in OperationResult result)
    {
        if (result.Outcome != Outcome.Value || _isTooLarge)
        {
            return;
        }

        if (!allowance.Fits(result.Value.Length))
        {
            _isTooLarge = true;
            return;
        }

        allowance.Take(result.Value.Length);
        Interlocked.Add(ref _held, result.Value.Length);
        _values[index] = result.Value.ToArray();
    }
}
