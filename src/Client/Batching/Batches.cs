namespace DistCuckoo.Batching;

internal sealed class GetBatch(IReadOnlyList<Key> keys) : Batch<byte[]?[]>(keys.Count, isWrite: false)
{
    private readonly byte[]?[] _values = new byte[keys.Count][];

    protected override byte[]?[] Result => _values;

    protected override Key KeyAt(int index) => keys[index];

    protected override Operation OperationAt(int index) => new(OperationCode.Get, keys[index].Span);

    protected override void Accept(int index, in OperationResult result) =>
        _values[index] = result.Outcome == Outcome.Value ? result.Value.ToArray() : null;
}

/// <summary>A batch of writes, each of which answers whether its key was there.</summary>
internal abstract class WriteBatch(int count) : Batch<long>(count, isWrite: true)
{
    private long _found;

    protected override long Result => _found;

    protected override void Accept(int index, in OperationResult result)
    {
        if (result.Outcome == Outcome.Yes)
        {
            Interlocked.Increment(ref _found);
        }
    }
}

internal sealed class DeleteBatch(IReadOnlyList<Key> keys) : WriteBatch(keys.Count)
{
    protected override Key KeyAt(int index) => keys[index];

    protected override Operation OperationAt(int index) => new(OperationCode.Delete, keys[index].Span);
}

internal sealed class SetBatch(IReadOnlyList<KeyValuePair<Key, ReadOnlyMemory<byte>>> entries, long ttl)
    : WriteBatch(entries.Count)
{
    protected override Key KeyAt(int index) => entries[index].Key;

    protected override Operation OperationAt(int index)
    {
        (Key key, ReadOnlyMemory<byte> value) = entries[index];
        return new Operation(OperationCode.Set, key.Span, value.Span, ttl);
    }
}

internal sealed class ImportBatch(IReadOnlyList<TableEntry> entries) : WriteBatch(entries.Count)
{
    protected override Key KeyAt(int index) => entries[index].Key;

    protected override Operation OperationAt(int index)
    {
        TableEntry entry = entries[index];
        return new Operation(OperationCode.SetUntil, entry.Key.Span, entry.Value.Span, entry.Stamp);
    }
}
