using System.Runtime.CompilerServices;
using DistCuckoo.Table.Rebuilding;
using DistCuckoo.Table.Records;
using DistCuckoo.Table.Slots;

namespace DistCuckoo.Table;

/// <summary>
/// The table for callers that bring their own 32-bit hash, which must stay the same for a key. Single-threaded.
/// The caller keeps the table reachable while it uses an <see cref="Entry"/>.
/// </summary>
internal sealed partial class HashedTable : IDisposable
{
    public const int MaxEqualHashes = 16;
    public const int MaxOverflow = 64;

    // The managed objects of an empty table.
    private const int FixedBytes = 1280;

    // A slice stops at the first step past this, which keeps it to about 200 microseconds.
    private static readonly TimeSpan Slice = TimeSpan.FromMicroseconds(150);

    private readonly SlotIndex _index;
    private readonly RecordArena _arena;
    private readonly Maintenance _maintenance;
    private bool _disposed;

    public HashedTable(TableSettings settings)
    {
        _index = new SlotIndex(settings);
        _arena = new RecordArena(settings.MaxChunks);
        _maintenance = new Maintenance(settings, _index, _arena);
        Due = new StampSweep(_arena);
        Hand = new ClockHand(_arena);
    }

    public int Count => _maintenance.Count;

    /// <summary>The bytes of all live keys and values.</summary>
    public long PayloadBytes => _arena.PayloadBytes;

    /// <summary>All the memory held: slots, records, dead bytes, slack, and both tables during a rebuild.</summary>
    public long AllocatedBytes => _disposed ? 0 : FixedBytes + _index.AllocatedBytes + _arena.AllocatedBytes;

    /// <inheritdoc cref="Maintenance.CompactBytes"/>
    public long CompactBytes => _maintenance.CompactBytes;

    /// <inheritdoc cref="Maintenance.WasteShare"/>
    public int WasteShare
    {
        get => _maintenance.WasteShare;
        set => _maintenance.WasteShare = value;
    }

    /// <summary>How many keys have been added in all. While it stands still, the table gains no key.</summary>
    public long Additions { get; private set; }

    public StampSweep Due { get; }

    public ClockHand Hand { get; }

    /// <summary>Whether tombstones, dead bytes or emptiness call for a rebuild, and none is under way.</summary>
    public bool WantsRebuild => _maintenance.WantsRebuild;

    /// <summary>An estimate of what a rebuild would free.</summary>
    public long ReclaimableBytes => _maintenance.ReclaimableBytes;

    public bool IsRebuilding => !_disposed && _maintenance.IsActive;

    /// <summary>From 0 to 1; 1 when no rebuild is under way.</summary>
    public double RebuildProgress => _maintenance.Progress;

    /// <summary>The slots that take inserts. Every use of native memory starts here.</summary>
    public CuckooSlots Slots
    {
        get
        {
            ObjectDisposedException.ThrowIf(_disposed, this);
            return _index.Current;
        }
    }

    /// <summary>A table that starts only the rebuilds that it cannot do without.</summary>
    /// <param name="expectedCount">The number of keys that fit without growth.</param>
    /// <param name="stagger">From 0 to 1. Tables that differ in it grow at different sizes.</param>
    /// <param name="shape">Its algorithm and load, or null for the default ones.</param>
    public static HashedTable ForShard(int expectedCount, double stagger, TableShape? shape = null)
    {
        TableSettings settings = new BubbleUpTableOptions { Capacity = expectedCount }.ToSettings();
        return new HashedTable(
            settings with { Parameters = shape?.Parameters ?? settings.Parameters, Stagger = stagger, MaintainsItself = false });
    }

    /// <summary>Adds or overwrites an entry, and returns whether the key is new. The spans may lie in the table itself.</summary>
    /// <exception cref="TableFullException">The table cannot hold the entry, and is unchanged.</exception>
    public bool Set(uint hash, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, long stamp) =>
        Set(hash, key, value, stamp, out _);

    /// <summary>The same, and gives the stamp that was overwritten, or 0.</summary>
    public bool Set(uint hash, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, long stamp, out long oldStamp)
    {
        oldStamp = 0;
        CheckStamp(stamp);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(key.Length, Record.MaxKeyLength);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(value.Length, Record.MaxValueLength);
        ref Slot slot = ref Find(hash, key, out _);
        if (!Unsafe.IsNullRef(ref slot))
        {
            oldStamp = _arena[slot.Address].Stamp;
            Overwrite(ref slot, key.Length, value, stamp);
            return false;
        }

        if (_index.Current.Overflow > 0 || _index.Current.Older is { Overflow: > 0 })
        {
            RefuseIfCrowded(hash);
        }

        _maintenance.MakeRoom();
        var added = new Slot(hash, _arena.Append(key, value, stamp));
        if (!_index.Current.TryRevive(added))
        {
            _index.Current.Add(added);
        }

        Additions++;
        _maintenance.AfterWrite(added: 1, killedBytes: 0);
        return true;
    }

    /// <summary>Changes an entry's stamp, and returns whether the key is there.</summary>
    /// <exception cref="TableFullException">The table cannot hold the entry at its new size, and is unchanged.</exception>
    public bool SetStamp(uint hash, ReadOnlySpan<byte> key, long stamp)
    {
        CheckStamp(stamp);
        ref Slot slot = ref Find(hash, key, out _);
        if (Unsafe.IsNullRef(ref slot))
        {
            return false;
        }

        Overwrite(ref slot, key.Length, _arena[slot.Address].Value, stamp);
        return true;
    }

    public bool Remove(uint hash, ReadOnlySpan<byte> key)
    {
        ref Slot slot = ref Find(hash, key, out CuckooSlots table);
        if (Unsafe.IsNullRef(ref slot))
        {
            return false;
        }

        int size = _arena[slot.Address].Size;
        _arena.Free(slot.Address);
        table.Bury(ref slot);
        _maintenance.AfterWrite(added: -1, size);
        return true;
    }

    public TableCursor OpenCursor()
    {
        ObjectDisposedException.ThrowIf(_disposed, this);
        return new TableCursor(_arena);
    }

    /// <summary>
    /// Starts a rebuild with a new seed, to this load and the d that suits it, with no tombstones or dead bytes.
    /// </summary>
    /// <exception cref="TableFullException">There is no memory for the new slots.</exception>
    public void StartRebuild(double load)
    {
        ObjectDisposedException.ThrowIf(_disposed, this);
        if (load is not (>= 0.5 and <= 0.999))
        {
            throw new ArgumentOutOfRangeException(nameof(load), load, "The load must be from 0.5 to 0.999.");
        }

        _maintenance.StartRebuild(load);
    }

    /// <summary>Starts a rebuild to a shape that the table then keeps as it grows.</summary>
    /// <exception cref="TableFullException">There is no memory for the new slots.</exception>
    public void StartRebuild(TableShape shape)
    {
        ObjectDisposedException.ThrowIf(_disposed, this);
        _maintenance.StartRebuild(shape);
    }

    /// <summary>What a slice of a rebuild is timed by.</summary>
    public TimeProvider Clock { get; set; } = TimeProvider.System;

    /// <summary>Works on the rebuild under way for about 200 microseconds at most, and returns whether more remains.</summary>
    /// <exception cref="TableFullException">The rebuild has to start again, and there is no memory for that.</exception>
    public bool ContinueRebuild()
    {
        ObjectDisposedException.ThrowIf(_disposed, this);
        long startedAt = Clock.GetTimestamp();
        while (StepRebuild() && Clock.GetElapsedTime(startedAt) < Slice)
        {
        }

        return IsRebuilding;
    }

    /// <summary>The smallest piece of a slice. Unlike a slice it does not depend on the clock.</summary>
    public bool StepRebuild()
    {
        if (IsRebuilding)
        {
            _maintenance.Advance();
        }

        return IsRebuilding;
    }

    public TableStatistics GetStatistics() => new()
    {
        Count = Count,
        Slots = Slots.Length,
        Phase = Slots.Phase,
        DMax = Slots.DMax,
        D = Slots.Parameters.D,
        Tombstones = _index.Tombstones,
        Overflow = Slots.Overflow,
        AllocatedBytes = AllocatedBytes,
        PayloadBytes = PayloadBytes,
        DeadBytes = _arena.DeadBytes,
        Rebuilds = _index.Rebuilds,
        Failures = _index.Failures,
    };

    /// <exception cref="InvalidOperationException">Something is wrong; the message says what.</exception>
    public void CheckIntegrity() => IntegrityCheck.Run(Slots, _arena, Count);

    public void Dispose()
    {
        _disposed = true;
        while (_arena.Cursors.Count > 0)
        {
            _arena.Cursors[^1].Dispose();
        }

        _arena.Dispose();
        _index.Dispose();
    }

    private static void CheckStamp(long stamp) =>
        ArgumentOutOfRangeException.ThrowIfGreaterThan((ulong)stamp, (ulong)Record.MaxStamp, nameof(stamp));

    private void Overwrite(ref Slot slot, int keyLength, ReadOnlySpan<byte> value, long stamp)
    {
        int killedBytes = 0;
        if (!_arena.TryOverwrite(slot.Address, keyLength, value, stamp))
        {
            killedBytes = _arena[slot.Address].Size;
            slot = new Slot(slot.Hash, _arena.Replace(slot.Address, value, stamp));
        }

        new Entry(_arena[slot.Address], keyLength).Touch();
        _maintenance.AfterWrite(added: 0, killedBytes);
    }

    // The overflow is searched in full, so it has to stay small.
    private void RefuseIfCrowded(uint hash)
    {
        int equal = 0;
        foreach (Entry _ in WithHash(hash))
        {
            equal++;
        }

        if (equal >= MaxEqualHashes)
        {
            throw new TableFullException(
                $"{equal} keys already have the hash {hash:x8}, and no rebuild can part them. Use a better hash function.");
        }

        if (Slots.Overflow >= MaxOverflow)
        {
            Slots.DropOverflowTombstones();
        }

        if (Slots.Overflow >= MaxOverflow)
        {
            throw new TableFullException(
                $"{Slots.Overflow} keys have found no slot, as too many keys have equal hashes. Use a better hash function.");
        }
    }
}
