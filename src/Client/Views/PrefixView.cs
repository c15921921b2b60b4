namespace DistCuckoo.Views;

/// <summary>The keys of <paramref name="table"/> that start with a prefix, without it. It owns nothing.</summary>
internal sealed class PrefixView(IDistCuckooClient table, KeyPrefix scope) : IDistCuckooClient
{
    public IDistCuckooAdmin Admin => field ??= new PrefixAdmin(table, scope);

    public IDistCuckooClient Table => table;

    public KeyPrefix Scope => scope;

    public ValueTask<byte[]?> GetAsync(Key key, CancellationToken cancellationToken) =>
        table.GetAsync(scope.Add(key), cancellationToken);

    public async ValueTask<TableEntry?> GetEntryAsync(Key key, CancellationToken cancellationToken) =>
        await table.GetEntryAsync(scope.Add(key), cancellationToken).ConfigureAwait(false) is { } entry
            ? entry with { Key = key }
            : null;

    public ValueTask<bool> ContainsAsync(Key key, CancellationToken cancellationToken) =>
        table.ContainsAsync(scope.Add(key), cancellationToken);

    public ValueTask SetAsync(Key key, ReadOnlyMemory<byte> value, TimeSpan? ttl, CancellationToken cancellationToken) =>
        table.SetAsync(scope.Add(key), value, ttl, cancellationToken);

    public ValueTask<bool> TryAddAsync(Key key, ReadOnlyMemory<byte> value, TimeSpan? ttl, CancellationToken cancellationToken) =>
        table.TryAddAsync(scope.Add(key), value, ttl, cancellationToken);

    public ValueTask<bool> CompareAndSetAsync(
        Key key, ReadOnlyMemory<byte> expected, ReadOnlyMemory<byte> value, TimeSpan? ttl, CancellationToken cancellationToken) =>
        table.CompareAndSetAsync(scope.Add(key), expected, value, ttl, cancellationToken);

    public ValueTask<bool> CompareAndDeleteAsync(Key key, ReadOnlyMemory<byte> expected, CancellationToken cancellationToken) =>
        table.CompareAndDeleteAsync(scope.Add(key), expected, cancellationToken);

    public ValueTask<bool> CompareAndExpireAsync(
        Key key, ReadOnlyMemory<byte> expected, TimeSpan? ttl, CancellationToken cancellationToken) =>
        table.CompareAndExpireAsync(scope.Add(key), expected, ttl, cancellationToken);

    public ValueTask<bool> DeleteAsync(Key key, CancellationToken cancellationToken) =>
        table.DeleteAsync(scope.Add(key), cancellationToken);

    public ValueTask<long> IncrementAsync(Key key, long delta, CancellationToken cancellationToken) =>
        table.IncrementAsync(scope.Add(key), delta, cancellationToken);

    public ValueTask<long> IncrementOrCreateAsync(Key key, TimeSpan ttl, long delta, CancellationToken cancellationToken) =>
        table.IncrementOrCreateAsync(scope.Add(key), ttl, delta, cancellationToken);

    public ValueTask<bool> ExpireAsync(Key key, TimeSpan? ttl, CancellationToken cancellationToken) =>
        table.ExpireAsync(scope.Add(key), ttl, cancellationToken);

    public ValueTask<DistCuckooLock> LockAsync(Key key, TimeSpan lease, CancellationToken cancellationToken) =>
        table.LockAsync(scope.Add(key), lease, cancellationToken);

    public ValueTask<DistCuckooLock?> TryLockAsync(Key key, TimeSpan lease, CancellationToken cancellationToken) =>
        table.TryLockAsync(scope.Add(key), lease, cancellationToken);

    public ValueTask<byte[]?[]> GetManyAsync(IReadOnlyList<Key> keys, CancellationToken cancellationToken) =>
        scope.HideAsync(table.GetManyAsync(scope.Add(keys), cancellationToken));

    public async ValueTask SetManyAsync(
        IReadOnlyList<KeyValuePair<Key, ReadOnlyMemory<byte>>> entries, TimeSpan? ttl, CancellationToken cancellationToken)
    {
        ArgumentNullException.ThrowIfNull(entries);
        await scope.HideAsync(SetAllAsync()).ConfigureAwait(false);

        async ValueTask<bool> SetAllAsync()
        {
            await table.SetManyAsync(
                [.. entries.Select(entry => KeyValuePair.Create(scope.Add(entry.Key), entry.Value))], ttl, cancellationToken)
                .ConfigureAwait(false);
            return true;
        }
    }

    public ValueTask<long> DeleteManyAsync(IReadOnlyList<Key> keys, CancellationToken cancellationToken) =>
        scope.HideAsync(table.DeleteManyAsync(scope.Add(keys), cancellationToken));

    public ValueTask<long> DeleteByPrefixAsync(Key prefix, CancellationToken cancellationToken) =>
        scope.HideAsync(table.DeleteByPrefixAsync(scope.Add(prefix), cancellationToken));

    public ValueTask<long> CountAsync(CancellationToken cancellationToken) => table is IPrefixScans own
        ? own.ScanKeysAsync(scope.Key, cancellationToken).LongCountAsync(cancellationToken)
        : table.ScanAsync(scope.Key, cancellationToken).LongCountAsync(cancellationToken);

    public IAsyncEnumerable<KeyValuePair<Key, byte[]>> ScanAsync(Key prefix, CancellationToken cancellationToken) =>
        table.ScanAsync(scope.Add(prefix), cancellationToken)
            .Select(entry => KeyValuePair.Create(scope.Remove(entry.Key), entry.Value));

    public ValueTask DisposeAsync() => default;
}
