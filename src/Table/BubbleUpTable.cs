using System.IO.Hashing;
using System.Runtime.CompilerServices;
using DistCuckoo.Table.Records;

namespace DistCuckoo.Table;

/// <summary>Receives one value that <see cref="BubbleUpTable.GetMany"/> has found.</summary>
/// <typeparam name="TState">The type of the caller's state.</typeparam>
/// <param name="state">The caller's state.</param>
/// <param name="index">The position of the key in the batch.</param>
/// <param name="value">The value, valid until the callback returns or changes the table.</param>
public delegate void ValueCallback<TState>(ref TState state, int index, ReadOnlySpan<byte> value);

/// <summary>
/// A hash table from bytes to bytes in native memory, at about ten bytes per entry beyond its key and value. It grows, shrinks
/// and compacts itself a little with each write. Threads may read together; a write or an enumeration needs the table alone.
/// </summary>
/// <remarks>
/// Spans that the table returns point into its own memory. They may be passed to <see cref="Set"/> or <see cref="Remove"/>,
/// but must not be read after the table has changed, been disposed or become unreachable: that can crash the process.
/// </remarks>
public sealed class BubbleUpTable : IDisposable
{
    private readonly HashedTable _table;
    private readonly KeyHash? _hash;
    private readonly long _seed;

    /// <summary>Creates an empty table.</summary>
    /// <param name="options">The settings, or null for the defaults.</param>
    /// <exception cref="ArgumentException">The settings cannot work; the message says why.</exception>
    /// <exception cref="TableFullException">There is no memory for the capacity asked for.</exception>
    public BubbleUpTable(BubbleUpTableOptions? options = null)
    {
        options ??= new BubbleUpTableOptions();
        TableSettings settings = options.ToSettings();
        _table = new HashedTable(settings);
        _hash = options.Hash;
        _seed = (long)settings.Seed;
    }

    /// <summary>The length of the longest key: 65,535 bytes.</summary>
    public static int MaxKeyLength => Record.MaxKeyLength;

    /// <summary>The length of the longest value: 256 MiB.</summary>
    public static int MaxValueLength => Record.MaxValueLength;

    /// <summary>The number of keys.</summary>
    public int Count => _table.Count;

    /// <summary>Whether a growth, rebuild or compaction is under way.</summary>
    public bool IsRebuilding => _table.IsRebuilding;

    /// <summary>Looks a key up without copying its value.</summary>
    /// <param name="key">The key.</param>
    /// <param name="value">The value, valid until the table changes; empty if the key is absent.</param>
    /// <returns>Whether the key is there.</returns>
    public bool TryGetValue(scoped ReadOnlySpan<byte> key, out ReadOnlySpan<byte> value) =>
        KeepAlive(_table.TryGetValue(Hash(key), key, out value));

    /// <summary>Looks a key up and copies its value.</summary>
    /// <param name="key">The key.</param>
    /// <returns>The value, or null if the key is absent.</returns>
    public byte[]? Get(ReadOnlySpan<byte> key) =>
        KeepAlive(TryGetValue(key, out ReadOnlySpan<byte> value) ? value.ToArray() : null);

    /// <summary>Tells whether a key is there.</summary>
    /// <param name="key">The key.</param>
    /// <returns>Whether it is.</returns>
    public bool ContainsKey(ReadOnlySpan<byte> key) => TryGetValue(key, out _);

    /// <summary>Adds an entry or overwrites its value. Both spans are copied.</summary>
    /// <param name="key">The key.</param>
    /// <param name="value">The value.</param>
    /// <returns>Whether the key is new.</returns>
    /// <exception cref="ArgumentOutOfRangeException">The key or the value is too long.</exception>
    /// <exception cref="TableFullException">The table cannot hold the entry, and is unchanged.</exception>
    public bool Set(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value) => KeepAlive(_table.Set(Hash(key), key, value, stamp: 0));

    /// <summary>Removes an entry.</summary>
    /// <param name="key">The key.</param>
    /// <returns>Whether the key was there.</returns>
    public bool Remove(ReadOnlySpan<byte> key) => KeepAlive(_table.Remove(Hash(key), key));

    /// <summary>Looks many keys up, faster than one at a time as their waits on memory overlap.</summary>
    /// <typeparam name="TState">The type of the caller's state.</typeparam>
    /// <param name="keys">The keys.</param>
    /// <param name="state">Passed to the callback.</param>
    /// <param name="onFound">Called for each key that is there, in order.</param>
    /// <returns>The number of keys found.</returns>
    public int GetMany<TState>(ReadOnlySpan<ReadOnlyMemory<byte>> keys, ref TState state, ValueCallback<TState> onFound)
    {
        ArgumentNullException.ThrowIfNull(onFound);
        Span<uint> hashes = stackalloc uint[Prefetcher.BatchSize], hints = stackalloc uint[Prefetcher.BatchSize];
        int found = 0;
        for (int start = 0; start < keys.Length; start += Prefetcher.BatchSize)
        {
            ReadOnlySpan<ReadOnlyMemory<byte>> batch = Prefetch(keys[start..], hashes, hints);
            for (int i = 0; i < batch.Length; i++)
            {
                if (_table.TryGetValue(hashes[i], hints[i], batch[i].Span, out ReadOnlySpan<byte> value))
                {
                    found++;
                    onFound(ref state, start + i, value);
                }
            }
        }

        return KeepAlive(found);
    }

    /// <summary>Sets many entries in order, faster than one at a time. If one throws, those before it stay set.</summary>
    /// <param name="keys">The keys.</param>
    /// <param name="values">A value for each key.</param>
    /// <returns>The number of new keys.</returns>
    /// <exception cref="ArgumentException">The numbers of keys and values differ, or one of them is too long.</exception>
    /// <exception cref="TableFullException">The table cannot hold an entry.</exception>
    public int SetMany(ReadOnlySpan<ReadOnlyMemory<byte>> keys, ReadOnlySpan<ReadOnlyMemory<byte>> values)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(values.Length, keys.Length);
        Span<uint> hashes = stackalloc uint[Prefetcher.BatchSize], hints = stackalloc uint[Prefetcher.BatchSize];
        int added = 0;
        for (int start = 0; start < keys.Length; start += Prefetcher.BatchSize)
        {
            ReadOnlySpan<ReadOnlyMemory<byte>> batch = Prefetch(keys[start..], hashes, hints);
            for (int i = 0; i < batch.Length; i++)
            {
                added += _table.Set(hashes[i], batch[i].Span, values[start + i].Span, stamp: 0) ? 1 : 0;
            }
        }

        return KeepAlive(added);
    }

    /// <summary>
    /// Rebuilds the table in one go: <see cref="StartRebuild"/>, then <see cref="ContinueRebuild"/> to the end.
    /// </summary>
    /// <param name="load">The load to reach, from 0.5 to 0.999.</param>
    public void Rebuild(double load)
    {
        StartRebuild(load);
        while (ContinueRebuild())
        {
        }
    }

    /// <summary>
    /// Starts moving to new slots with a new seed, and shedding tombstones and dead bytes. Writes move the rebuild on, and so
    /// does <see cref="ContinueRebuild"/>. The table stays in use meanwhile.
    /// </summary>
    /// <param name="load">The load to reach, from 0.5 to 0.999. It sets d until the table next resizes itself.</param>
    /// <exception cref="ArgumentException">The load is out of range, or the table's core cannot reach it.</exception>
    /// <exception cref="TableFullException">There is no memory for the new slots.</exception>
    public void StartRebuild(double load)
    {
        _table.StartRebuild(load);
        GC.KeepAlive(this);
    }

    /// <summary>Works on the rebuild under way, if any, for about 200 microseconds.</summary>
    /// <returns>Whether more remains.</returns>
    public bool ContinueRebuild() => KeepAlive(_table.ContinueRebuild());

    /// <summary>Reports the table's size, load and memory, in constant time.</summary>
    /// <returns>The figures.</returns>
    public TableStatistics GetStatistics() => _table.GetStatistics();

    /// <summary>
    /// Enumerates the entries in no set order. The table may change meanwhile: each key that is there from start to end
    /// comes exactly once, and keys added after the start do not come.
    /// </summary>
    /// <returns>The enumerator.</returns>
    public TableEnumerator GetEnumerator() => new(this, _table.OpenCursor());

    /// <summary>Frees the table's memory. Any later operation throws <see cref="ObjectDisposedException"/>.</summary>
    public void Dispose() => _table.Dispose();

    internal void CheckIntegrity() => _table.CheckIntegrity();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private uint Hash(ReadOnlySpan<byte> key) => _hash is null ? (uint)XxHash3.HashToUInt64(key, _seed) : _hash(key);

    // Hashes and prefetches the first batch of the keys, and returns it.
    private ReadOnlySpan<ReadOnlyMemory<byte>> Prefetch(
        ReadOnlySpan<ReadOnlyMemory<byte>> keys, scoped Span<uint> hashes, scoped Span<uint> hints)
    {
        keys = keys[..Math.Min(keys.Length, Prefetcher.BatchSize)];
        for (int i = 0; i < keys.Length; i++)
        {
            hashes[i] = Hash(keys[i].Span);
        }

        _table.Prefetch(hashes[..keys.Length], hints);
        return keys;
    }

    // Finalizers free the memory of a table that was never disposed. They must not do so during its last operation.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private T KeepAlive<T>(T result)
    {
        GC.KeepAlive(this);
        return result;
    }
}
