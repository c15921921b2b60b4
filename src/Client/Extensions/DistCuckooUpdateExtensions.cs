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
        for (int lost = 0; ; lost++)
        {
            byte[]? stored = await table.GetAsync(key, cancellationToken).ConfigureAwait(false);
            T value = update(decode(stored));
            ValueTask<bool> write = stored is null
                ? table.TryAddAsync(key, encode(value), ttl, cancellationToken)
                : table.CompareAndSetAsync(key, stored, encode(value), ttl, cancellationToken);
            if (await write.ConfigureAwait(false))
            {
                return value;
            }

            // Rivals that stayed in step would share every frame, and all but one would lose each time.
            await Task.Delay(Random.Shared.Next(1 << Math.Min(lost, MostDoublings)), cancellationToken).ConfigureAwait(false);
        }
    }
}
