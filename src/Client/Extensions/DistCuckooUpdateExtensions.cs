using DistCuckoo.Views;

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
    /// <exception cref="DistCuckooException">A value that is no number kept changing for the operation timeout.</exception>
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
    /// <exception cref="DistCuckooException">A value that is no number kept changing for the operation timeout.</exception>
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
        for (int lost = 0; ; lost++)
        {
            byte[]? stored = await table.GetAsync(key, cancellationToken).ConfigureAwait(false);
            T result = update(decode(stored));
            if (await table.ReplaceAsync(key, stored, encode(result), ttl, cancellationToken).ConfigureAwait(false))
            {
                return result;
            }

            await PauseAsync(table, lost, cancellationToken).ConfigureAwait(false);
        }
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
        return TakeAsync(table, key, decode, value, ttl, cancellationToken);
    }

    internal static ValueTask<T> GetAndDeleteAsync<T>(
        this IDistCuckooClient table, Key key, Func<byte[]?, T> decode, CancellationToken cancellationToken) =>
        TakeAsync(table, key, decode, value: null, ttl: null, cancellationToken);

    /// <summary>
    /// Reads, and replaces or deletes on condition that the value is still the same. A write's results are logged and have no
    /// room for a value. They have for a number, so a counter that will not hold still is taken in one operation.
    /// </summary>
    private static async ValueTask<T> TakeAsync<T>(
        IDistCuckooClient table,
        Key key,
        Func<byte[]?, T> decode,
        ReadOnlyMemory<byte>? value,
        TimeSpan? ttl,
        CancellationToken cancellationToken)
    {
        (table, key) = table is PrefixView view ? (view.Table, view.Scope.Add(key)) : (table, key);
        var own = table as DistCuckooClient;
        TimeSpan timeout = own?.Cluster.OperationTimeout ?? new DistCuckooClientOptions().OperationTimeout;
        long startedAt = MachineOf(table).GetTimestamp();
        for (int lost = 0; ; lost++)
        {
            // Decoded first, so that a value that does not decode stays.
            byte[]? stored = await table.GetAsync(key, cancellationToken).ConfigureAwait(false);
            T result = decode(stored);
            if (value is { } next
                ? await table.ReplaceAsync(key, stored, next, ttl, cancellationToken).ConfigureAwait(false)
                : stored is null || await table.CompareAndDeleteAsync(key, stored, cancellationToken).ConfigureAwait(false))
            {
                return result;
            }

            if (own is not null && HoldsAnyNumber(typeof(T)) && CanonicalNumber.TryParse(stored, out _)
                && await own.TakeNumberAsync(key, value, ttl, cancellationToken).ConfigureAwait(false) is { } number)
            {
                return decode(number);
            }

            if (MachineOf(table).GetElapsedTime(startedAt) >= timeout)
            {
                throw new DistCuckooException(
                    $"The key's value kept changing for {timeout.TotalSeconds:0.###} s, so this call has changed nothing.");
            }

            await PauseAsync(table, lost, cancellationToken).ConfigureAwait(false);
        }
    }

    /// <summary>A number that is taken in one operation is decoded afterwards, when it is too late to fail.</summary>
    private static bool HoldsAnyNumber(Type type) =>
        type == typeof(byte[]) || type == typeof(string) || type == typeof(long) || type == typeof(long?);

    private static Machine MachineOf(IDistCuckooClient table) => (table as DistCuckooClient)?.Cluster.Machine ?? Machine.Real;

    /// <summary>Rivals that stayed in step would share every frame, and all but one would lose each time.</summary>
    private static Task PauseAsync(IDistCuckooClient table, int lost, CancellationToken cancellationToken)
    {
        Machine machine = MachineOf(table);
        var pause = TimeSpan.FromMilliseconds(machine.Random.Next(1 << Math.Min(lost, MostDoublings)));
        return Task.Delay(pause, machine, cancellationToken);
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
