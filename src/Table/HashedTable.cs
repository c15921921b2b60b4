using System.Diagnostics;
using System.Runtime.CompilerServices;
using DistCuckoo.Table.Rebuilding;
using DistCuckoo.Table.Records;
using DistCuckoo.Table.Slots;

namespace DistCuckoo.Table;

/// <summary>
/// The table for callers that bring their own 32-bit hash, which must stay the same for a key. Single-threaded.
/// The caller keeps the table reachable while it uses an <see cref="Entry"/>.
/// </summary>
internal sealed class HashedTable : IDisposable
{
    public const int MaxEqualHashes = 16;
    public const int MaxOverflow = 64;

    // The managed objects of an empty table.
    private const int FixedBytes = 1280;

    // A slice stops at the first step past this, which keeps it to about 200 microseconds.
    private static readonly long SliceTicks = Stopwatch.Frequency * 150 / 1_000_000;

    private readonly SlotIndex _index;
    private readonly RecordArena _arena;
    private readonly Maintenance _maintenance;
    private bool _disposed;

    public HashedTable(TableSettings settings)
    {
        _index = new SlotIndex(settings);
        _arena = new RecordArena(settings.MaxChunks);
        _maintenance = new Maintenance(settings, _index, _arena);
    }

    public int Count => _maintenance.Count;

    /// <summary>The bytes of all live keys and values.</summary>
    public long PayloadBytes => _arena.PayloadBytes;

    /// <summary>All the memory held: slots, records, dead bytes, slack, and both tables during a rebuild.</summary>
    public long AllocatedBytes => _disposed ? 0 : FixedBytes + _index.AllocatedBytes + _arena.AllocatedBytes;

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

    /// <summary>A table with the default parameters that starts only the rebuilds that it cannot do without.</summary>
    /// <param name="expectedCount">The number of keys that fit without growth.</param>
    /// <param name="stagger">From 0 to 1. Tables that differ in it grow at different sizes.</param>
    public static HashedTable ForShard(int expectedCount, double stagger) =>
        new(new BubbleUpTableOptions { Capacity = expectedCount }.ToSettings() with { Stagger = stagger, MaintainsItself = false });

    public bool TryGet(uint hash, scoped ReadOnlySpan<byte> key, out Entry entry)
    {
        ref Slot slot = ref Find(hash, key, out _);
        bool found = !Unsafe.IsNullRef(ref slot);
        entry = found ? new Entry(_arena[slot.Address]) : default;
        return found;
    }

    /// <summary>Adds or overwrites an entry, and returns whether the key is new. The spans may lie in the table itself.</summary>
    /// <exception cref="TableFullException">The table cannot hold the entry, and is unchanged.</exception>
    public bool Set(uint hash, ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, long stamp)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan(key.Length, Record.MaxKeyLength);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(value.Length, Record.MaxValueLength);
        ref Slot slot = ref Find(hash, key, out _);
        if (!Unsafe.IsNullRef(ref slot))
        {
            Overwrite(ref slot, value, stamp);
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

        _maintenance.AfterWrite(added: 1, killedBytes: 0);
        return true;
    }

    /// <summary>Changes an entry's stamp, and returns whether the key is there.</summary>
    /// <exception cref="TableFullException">The table cannot hold the entry at its new size, and is unchanged.</exception>
    public bool SetStamp(uint hash, ReadOnlySpan<byte> key, long stamp)
    {
        ref Slot slot = ref Find(hash, key, out _);
        if (Unsafe.IsNullRef(ref slot))
        {
            return false;
        }

        Overwrite(ref slot, _arena[slot.Address].Value, stamp);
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

    /// <summary>Loads the slots and records that operations on these hashes will read, with the waits overlapped.</summary>
    public void Prefetch(ReadOnlySpan<uint> hashes) => Prefetcher.Warm(Slots, _arena, hashes);

    public HashMatches WithHash(uint hash) => new(Slots, _arena, hash);

    public TableCursor OpenCursor()
    {
        ObjectDisposedException.ThrowIf(_disposed, this);
        return new TableCursor(_arena);
    }

    /// <summary>Starts a rebuild with a new seed, to this load and the d that suits it, with no tombstones or dead bytes.</summary>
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

    /// <summary>Works on the rebuild under way for about 200 microseconds at most, and returns whether more remains.</summary>
    /// <exception cref="TableFullException">The rebuild has to start again, and there is no memory for that.</exception>
    public bool ContinueRebuild()
    {
        ObjectDisposedException.ThrowIf(_disposed, this);
        long deadline = Stopwatch.GetTimestamp() + SliceTicks;
        while (StepRebuild() && Stopwatch.GetTimestamp() < deadline)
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

    // Nearly always the first slot with the hash is the key's, or there is none. The rest is left to the full search.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref Slot Find(uint hash, scoped ReadOnlySpan<byte> key, out CuckooSlots table)
    {
        table = Slots;
        ref Slot slot = ref table.FirstMatch(hash);
        bool isSettled = Unsafe.IsNullRef(ref slot)
            ? table.Older is null && !table.SpillMayHold(hash)
            : slot.IsLive && _arena[slot.Address].Key.SequenceEqual(key);
        return ref isSettled ? ref slot : ref Search(hash, key, out table);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private ref Slot Search(uint hash, scoped ReadOnlySpan<byte> key, out CuckooSlots table)
    {
        for (var matches = new SlotMatches(_index.Current, hash); matches.MoveNext();)
        {
            if (matches.Current.IsLive && _arena[matches.Current.Address].Key.SequenceEqual(key))
            {
                table = matches.Table;
                return ref matches.Current;
            }
        }

        table = _index.Current;
        return ref Unsafe.NullRef<Slot>();
    }

    private void Overwrite(ref Slot slot, ReadOnlySpan<byte> value, long stamp)
    {
        uint before = slot.Address;
        int size = _arena[before].Size;
        slot = new Slot(slot.Hash, _arena.Replace(before, value, stamp));
        _maintenance.AfterWrite(added: 0, slot.Address == before ? 0 : size);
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
