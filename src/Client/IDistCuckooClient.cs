using System.Runtime.CompilerServices;

namespace DistCuckoo;

/// <summary>
/// A connection to a DistCuckoo table. It is thread-safe: share one per process, because concurrent calls travel together.
/// </summary>
/// <remarks>
/// Each operation on one key is linearizable, and a write that returns is durable. Bad arguments throw an
/// <see cref="ArgumentException"/> before anything is sent; other failures derive from <see cref="DistCuckooException"/>.
/// A write may have happened only after an <see cref="OutcomeUnknownException"/> or the caller's own cancellation.
/// A time to live is positive and rounded up to a millisecond; a write without one clears an earlier one.
/// Members that were added after the first release have default bodies, so that older implementations still compile and
/// run. One that cannot be made atomically from the older members throws <see cref="NotSupportedException"/>.
/// </remarks>
public interface IDistCuckooClient : IAsyncDisposable
{
    /// <summary>What operators do: status, rebuilds, splits, checks, export and import.</summary>
    IDistCuckooAdmin Admin { get; }

    /// <summary>Returns the key's value, or null if the key is absent.</summary>
    ValueTask<byte[]?> GetAsync(Key key, CancellationToken cancellationToken = default);

    /// <summary>Returns whether the key is there, without fetching its value.</summary>
    ValueTask<bool> ContainsAsync(Key key, CancellationToken cancellationToken = default);

    /// <summary>Stores a value of 0 to 16 MiB.</summary>
    ValueTask SetAsync(Key key, ReadOnlyMemory<byte> value, TimeSpan? ttl = null, CancellationToken cancellationToken = default);

    /// <summary>Stores a value if the key is absent, and returns whether it did.</summary>
    ValueTask<bool> TryAddAsync(
        Key key, ReadOnlyMemory<byte> value, TimeSpan? ttl = null, CancellationToken cancellationToken = default);

    /// <summary>Stores a value if the key is there and holds <paramref name="expected"/>, and returns whether it did.</summary>
    ValueTask<bool> CompareAndSetAsync(
        Key key,
        ReadOnlyMemory<byte> expected,
        ReadOnlyMemory<byte> value,
        TimeSpan? ttl = null,
        CancellationToken cancellationToken = default);

    /// <summary>Removes the key, and returns whether it was there.</summary>
    ValueTask<bool> DeleteAsync(Key key, CancellationToken cancellationToken = default);

    /// <summary>
    /// Adds to the number that the value holds as decimal text, and returns the sum. An absent key counts as 0.
    /// The key keeps its expiry.
    /// </summary>
    /// <exception cref="InvalidValueException">The value is not a 64-bit integer, or the sum would not be.</exception>
    ValueTask<long> IncrementAsync(Key key, long delta = 1, CancellationToken cancellationToken = default);

    /// <summary>Sets the key's time to live, or with null clears it, and returns whether the key is there.</summary>
    ValueTask<bool> ExpireAsync(Key key, TimeSpan? ttl, CancellationToken cancellationToken = default);

    /// <summary>Returns the values of any number of keys, in their order, with null for each absent key.</summary>
    ValueTask<byte[]?[]> GetManyAsync(IReadOnlyList<Key> keys, CancellationToken cancellationToken = default);

    /// <summary>
    /// Stores any number of entries. It is no transaction: if it fails, the exception lists the keys that were not stored.
    /// Of entries with the same key, the last wins.
    /// </summary>
    ValueTask SetManyAsync(
        IReadOnlyList<KeyValuePair<Key, ReadOnlyMemory<byte>>> entries,
        TimeSpan? ttl = null,
        CancellationToken cancellationToken = default);

    /// <summary>Removes any number of keys, and returns how many were there. It is no transaction.</summary>
    ValueTask<long> DeleteManyAsync(IReadOnlyList<Key> keys, CancellationToken cancellationToken = default);

    /// <summary>Returns the number of keys. Each shard counts exactly, but not all at one instant.</summary>
    ValueTask<long> CountAsync(CancellationToken cancellationToken = default);

    /// <summary>
    /// Returns the entries whose keys start with <paramref name="prefix"/>, in no useful order. A key that exists from
    /// the start of the scan to its end comes exactly once, and any other at most once.
    /// </summary>
    IAsyncEnumerable<KeyValuePair<Key, byte[]>> ScanAsync(Key prefix = default, CancellationToken cancellationToken = default);

    /// <summary>Returns the key's value and its expiry from one read, or null if the key is absent.</summary>
    ValueTask<TableEntry?> GetEntryAsync(Key key, CancellationToken cancellationToken = default) => throw Missing();

    /// <summary>Removes the key if it holds <paramref name="expected"/>, and returns whether it did.</summary>
    ValueTask<bool> CompareAndDeleteAsync(
        Key key, ReadOnlyMemory<byte> expected, CancellationToken cancellationToken = default) =>
        throw Missing();

    /// <summary>
    /// Sets the key's time to live, or with null clears it, if the key holds <paramref name="expected"/>, and returns
    /// whether it did.
    /// </summary>
    ValueTask<bool> CompareAndExpireAsync(
        Key key, ReadOnlyMemory<byte> expected, TimeSpan? ttl, CancellationToken cancellationToken = default) =>
        CompareAndSetAsync(key, expected, expected, ttl, cancellationToken);

    /// <summary>
    /// Does what <see cref="IncrementAsync"/> does, and gives the key a time to live if that creates it. So it counts within
    /// a window that starts at the first call.
    /// </summary>
    /// <exception cref="InvalidValueException">The value is not a 64-bit integer, or the sum would not be.</exception>
    ValueTask<long> IncrementOrCreateAsync(
        Key key, TimeSpan ttl, long delta = 1, CancellationToken cancellationToken = default) =>
        throw Missing();

    /// <summary>
    /// Removes the keys that start with <paramref name="prefix"/>, and returns how many. It is no transaction: a key that is
    /// written meanwhile may stay, and after any failure some keys may be gone. Calling it again finishes the work.
    /// </summary>
    ValueTask<long> DeleteByPrefixAsync(Key prefix, CancellationToken cancellationToken = default) =>
        new(PrefixDeletion.RunAsync(
            this, ScanAsync(prefix, cancellationToken).Select(entry => entry.Key), progress: null, cancellationToken));

    /// <summary>Waits for its turn, and takes the lock that lives at <paramref name="key"/>. It is not reentrant.</summary>
    /// <param name="key">A key that is used for nothing else.</param>
    /// <param name="lease">From 100 ms to 30 days: how long the lock outlasts a holder that has stopped renewing it.</param>
    /// <param name="cancellationToken">Ends the wait. It has no effect on a lock that has been returned.</param>
    /// <exception cref="InvalidValueException">The key holds a value.</exception>
    ValueTask<DistCuckooLock> LockAsync(Key key, TimeSpan lease, CancellationToken cancellationToken = default) =>
        throw Missing();

    /// <summary>Takes the lock as <see cref="LockAsync"/> does, or returns null if anyone holds it or waits for it.</summary>
    /// <exception cref="InvalidValueException">The key holds a value.</exception>
    ValueTask<DistCuckooLock?> TryLockAsync(Key key, TimeSpan lease, CancellationToken cancellationToken = default) =>
        throw Missing();

    private NotSupportedException Missing([CallerMemberName] string member = "") =>
        new($"{GetType().Name} does not implement IDistCuckooClient.{member}. If it wraps a client, pass the call on to that.");
}
