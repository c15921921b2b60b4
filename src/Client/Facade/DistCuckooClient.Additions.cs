using DistCuckoo.Batching;
using DistCuckoo.Diagnostics;
using DistCuckoo.Views;

namespace DistCuckoo;

// The operations that release 1 lacks: on expiries, locks and prefixes.
public sealed partial class DistCuckooClient : IPrefixScans
{
    /// <inheritdoc/>
    public ValueTask<TableEntry?> GetEntryAsync(Key key, CancellationToken cancellationToken = default) =>
        new(Submit(new EntryCall(key), OperationCode.GetEntry, key, cancellationToken).Traced("get_entry"));

    /// <inheritdoc/>
    public ValueTask<bool> CompareAndDeleteAsync(
        Key key, ReadOnlyMemory<byte> expected, CancellationToken cancellationToken = default) =>
        new(Submit(new YesNoCall(), OperationCode.CompareAndDelete, key, cancellationToken, expected: expected)
            .Traced("compare_and_delete"));

    /// <inheritdoc/>
    public ValueTask<bool> CompareAndExpireAsync(
        Key key, ReadOnlyMemory<byte> expected, TimeSpan? ttl, CancellationToken cancellationToken = default)
    {
        long life = Arguments.Milliseconds(ttl);
        return new(Submit(new YesNoCall(), OperationCode.CompareAndExpire, key, cancellationToken, default, life, expected)
            .Traced("compare_and_expire"));
    }

    /// <inheritdoc/>
    public ValueTask<long> IncrementOrCreateAsync(
        Key key, TimeSpan ttl, long delta = 1, CancellationToken cancellationToken = default)
    {
        long life = Arguments.Milliseconds(ttl);
        return new(Submit(new NumberCall(), OperationCode.IncrementOrCreate, key, cancellationToken, number: life, operand: delta)
            .Traced("increment_or_create"));
    }

    /// <inheritdoc/>
    public ValueTask<DistCuckooLock> LockAsync(Key key, TimeSpan lease, CancellationToken cancellationToken = default) =>
        new(_locker.LockAsync(key, lease, cancellationToken).Traced("lock"));

    /// <inheritdoc/>
    public ValueTask<DistCuckooLock?> TryLockAsync(Key key, TimeSpan lease, CancellationToken cancellationToken = default) =>
        new(_locker.TryLockAsync(key, lease, cancellationToken).Traced("try_lock"));

    /// <inheritdoc/>
    public ValueTask<long> DeleteByPrefixAsync(Key prefix, CancellationToken cancellationToken = default) =>
        new(DeleteByPrefixAsync(prefix, progress: null, cancellationToken));

    IAsyncEnumerable<Key> IPrefixScans.ScanKeysAsync(Key prefix, CancellationToken cancellationToken) =>
        _walker.ScanKeysAsync(prefix.ToArray(), progress: null, cancellationToken);

    IAsyncEnumerable<TableEntry> IPrefixScans.ExportAsync(Key prefix, CancellationToken cancellationToken) =>
        _walker.ExportAsync(prefix.ToArray(), cancellationToken);

    /// <summary><paramref name="progress"/> gets how many keys are gone, and the share of the table searched.</summary>
    internal Task<long> DeleteByPrefixAsync(Key prefix, Action<long, double>? progress, CancellationToken cancellationToken)
    {
        Arguments.CheckKey(prefix, nameof(prefix));
        (long deleted, double searched) = (0, 0);
        IAsyncEnumerable<Key> keys =
            _walker.ScanKeysAsync(prefix.ToArray(), share => progress?.Invoke(deleted, searched = share), cancellationToken);
        return PrefixDeletion.RunAsync(this, keys, count => progress?.Invoke(deleted = count, searched), cancellationToken)
            .Traced("delete_by_prefix");
    }

    /// <summary>
    /// Replaces the key's value and moment of expiry if both are still what <see cref="GetEntryAsync"/> returned, and returns
    /// whether it did. On either side null stands for an absent key, and the entries' own keys are ignored.
    /// </summary>
    internal Task<bool> CompareAndSwapAsync(
        Key key, TableEntry? expected, TableEntry? replacement, CancellationToken cancellationToken = default)
    {
        TableEntry next = replacement ?? new TableEntry(key, default, DateTimeOffset.UnixEpoch);
        return Submit(
            new YesNoCall(),
            OperationCode.CompareAndSwap,
            key,
            cancellationToken,
            next.Value,
            next.Stamp,
            expected?.Value ?? default,
            expected?.Stamp ?? Operation.Absent)
            .Traced("compare_and_swap");
    }

    /// <summary>
    /// If the key holds a number, replaces it or, with no value, deletes it, and returns it. Otherwise, and during an upgrade
    /// from release 1, it does nothing and returns null.
    /// </summary>
    internal Task<byte[]?> TakeNumberAsync(
        Key key, ReadOnlyMemory<byte>? value, TimeSpan? ttl, CancellationToken cancellationToken)
    {
        OperationCode code = value is null ? OperationCode.DeleteNumber : OperationCode.ReplaceNumber;
        return Cluster.Map!.HasRelease1
            ? Task.FromResult<byte[]?>(null)
            : Submit(new NumberTextCall(), code, key, cancellationToken, value ?? default, Arguments.Milliseconds(ttl))
                .Traced("take_number");
    }

    /// <inheritdoc cref="Requests.ShardWalker.ScanPageAsync"/>
    internal Task<(List<Key> Keys, long Next)> ScanPageAsync(
        long cursor, Key prefix = default, CancellationToken cancellationToken = default)
    {
        Arguments.CheckKey(prefix, nameof(prefix));
        return _walker.ScanPageAsync(cursor, prefix.ToArray(), cancellationToken);
    }
}
