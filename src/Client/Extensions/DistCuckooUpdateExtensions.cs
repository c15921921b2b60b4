namespace DistCuckoo;

/// <summary>Read, change and write, without losing anyone else's write.</summary>
public static class DistCuckooUpdateExtensions
{
    /// <summary>Each lost race doubles the longest pause, up to 2 to this power in milliseconds.</summary>
    private const int MostDoublings = 7;

    /// <summary>
    /// Replaces the key's value with what <paramref name="update"/> makes of it, atomically, and returns what was stored.
    /// If another write comes between, it starts over, until it succeeds or is cancelled.
    /// </summary>
    /// <param name="table">The table.</param>
    /// <param name="key">The key.</param>
    /// <param name="update">
    /// Gets the value, or null if the key is absent, and returns the new one. It may run several times, on any thread, so it
    /// should have no side effects. If it throws, nothing is written.
    /// </param>
    /// <param name="ttl">The new time to live. As with any write, null clears an earlier one.</param>
    /// <param name="cancellationToken">Ends the wait.</param>
    /// <exception cref="OutcomeUnknownException">The update may have been applied, once. It is not tried again.</exception>
    public static ValueTask<byte[]> UpdateAsync(
        this IDistCuckooClient table,
        Key key,
        Func<byte[]?, byte[]> update,
        TimeSpan? ttl = null,
        CancellationToken cancellationToken = default) =>
        table.UpdateAsync(
            key,
            stored => (byte[]?)stored?.Clone(), // The function may change its argument, and the comparison needs the original.
            update,
            value => value ?? throw new ArgumentNullException(nameof(update), "The update returned null instead of a value."),
            ttl,
            cancellationToken);

    /// <summary>Stores a value, and returns the one that it replaced, or null if the key was absent. It is atomic.</summary>
    /// <exception cref="OutcomeUnknownException">The value may have been stored, once. It is not tried again.</exception>
    public static ValueTask<byte[]?> GetAndSetAsync(
        this IDistCuckooClient table,
        Key key,
        ReadOnlyMemory<byte> value,
        TimeSpan? ttl = null,
        CancellationToken cancellationToken = default) =>
        table.GetAndSetAsync(key, stored => stored, value, ttl, cancellationToken);

    /// <summary>
    /// Removes the key, and returns its value, or null if it was absent. It is atomic: of several callers, one gets the value.
    /// </summary>
    /// <exception cref="OutcomeUnknownException">The key may have been removed, and then nobody gets its value.</exception>
    public static ValueTask<byte[]?> GetAndDeleteAsync(
        this IDistCuckooClient table, Key key, CancellationToken cancellationToken = default) =>
        table.GetAndDeleteAsync(key, stored => stored, cancellationToken);

    internal static async ValueTask<T> UpdateAsync<T>(
        this IDistCuckooClient table,
        Key key,
        Func<byte[]?, T?> decode,
        Func<T?, T> update,
        Func<T, byte[]> encode,
        TimeSpan? ttl,
        CancellationToken cancellationToken)
    {
        ArgumentNullException.ThrowIfNull(update);
        _ = Arguments.Milliseconds(ttl);
        return await table.ReadAndWriteAsync(
            key,
            stored => update(decode(stored)),
            (stored, value) => table.ReplaceAsync(key, stored, encode(value), ttl, cancellationToken),
            cancellationToken).ConfigureAwait(false);
    }

    internal static ValueTask<T> GetAndSetAsync<T>(
        this IDistCuckooClient table,
        Key key,
        Func<byte[]?, T> decode,
        ReadOnlyMemory<byte> value,
        TimeSpan? ttl,
        CancellationToken cancellationToken)
    {
        Arguments.CheckValue(value, nameof(value));
        _ = Arguments.Milliseconds(ttl);
        return table.ReadAndWriteAsync(
            key, decode, (stored, _) => table.ReplaceAsync(key, stored, value, ttl, cancellationToken), cancellationToken);
    }

    internal static ValueTask<T> GetAndDeleteAsync<T>(
        this IDistCuckooClient table, Key key, Func<byte[]?, T> decode, CancellationToken cancellationToken) =>
        table.ReadAndWriteAsync(
            key,
            decode,
            (stored, _) => stored is null ? new(true) : table.CompareAndDeleteAsync(key, stored, cancellationToken),
            cancellationToken);

    /// <summary>
    /// Reads, and writes on condition that the value is still the same. No single operation can do this, because a write's
    /// results are logged and have no room for a value. The result is made first, so a value that does not decode stays.
    /// </summary>
    private static async ValueTask<T> ReadAndWriteAsync<T>(
        this IDistCuckooClient table,
        Key key,
        Func<byte[]?, T> makeResult,
        Func<byte[]?, T, ValueTask<bool>> write,
        CancellationToken cancellationToken)
    {
        for (int lost = 0; ; lost++)
        {
            byte[]? stored = await table.GetAsync(key, cancellationToken).ConfigureAwait(false);
            T result = makeResult(stored);
            if (await write(stored, result).ConfigureAwait(false))
            {
                return result;
            }

            // Rivals that stayed in step would share every frame, and all but one would lose each time.
            Machine machine = (table as DistCuckooClient)?.Cluster.Machine ?? Machine.Real;
            var pause = TimeSpan.FromMilliseconds(machine.Random.Next(1 << Math.Min(lost, MostDoublings)));
            await Task.Delay(pause, machine, cancellationToken).ConfigureAwait(false);
        }
    }

    private static ValueTask<bool> ReplaceAsync(
        this IDistCuckooClient table,
        Key key,
        byte[]? stored,
        ReadOnlyMemory<byte> value,
        TimeSpan? ttl,
        CancellationToken cancellationToken) =>
        stored is null
            ? table.TryAddAsync(key, value, ttl, cancellationToken)
            : table.CompareAndSetAsync(key, stored, value, ttl, cancellationToken);
}
