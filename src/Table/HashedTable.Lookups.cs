using System.Runtime.CompilerServices;
using DistCuckoo.Table.Slots;

namespace DistCuckoo.Table;

// Lookups. None of them changes anything.
internal sealed partial class HashedTable
{
    public bool TryGet(uint hash, scoped ReadOnlySpan<byte> key, out Entry entry)
    {
        ref Slot slot = ref Find(hash, key, out _);
        bool found = !Unsafe.IsNullRef(ref slot);
        entry = found ? new Entry(_arena[slot.Address], key.Length) : default;
        return found;
    }

    /// <summary>
    /// Looks up a hash that has not been prefetched. Such lookups overlap only as far as the processor can see ahead, so the
    /// path of a hit is kept short. Inlined into a caller's loop, its selections would be compiled to branches.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public bool TryGetValue(uint hash, scoped ReadOnlySpan<byte> key, out ReadOnlySpan<byte> value)
    {
        CuckooSlots table = _index.Current;
        if (table.DMax >= 5 && !_disposed)
        {
            uint address = table.Array.AddressInTopFive(hash, table.DMax);
            if (address > Slot.TombstoneAddress && _arena[address].TryRead(key, out value))
            {
                return true;
            }

            // Those five were all the positions, and none matched. An empty slot matches the hash 0, and may hide a key.
            if (address == 0 && table.DMax == 5 && table.Older is null && !table.SpillMayHold(hash) && hash != 0)
            {
                value = default;
                return false;
            }
        }

        return TryGetAnyValue(hash, key, out value);
    }

    /// <summary>Loads the slots and records that operations on these hashes will read, with the waits overlapped.</summary>
    [SkipLocalsInit]
    public void Prefetch(ReadOnlySpan<uint> hashes)
    {
        Span<uint> hints = stackalloc uint[Prefetcher.BatchSize];
        for (int start = 0; start < hashes.Length; start += hints.Length)
        {
            Prefetch(hashes.Slice(start, Math.Min(hints.Length, hashes.Length - start)), hints);
        }
    }

    /// <summary>Prefetches one batch, and gives a hint for each hash that spares its lookup the search.</summary>
    public void Prefetch(ReadOnlySpan<uint> hashes, Span<uint> hints) => Prefetcher.Warm(Slots, _arena, hashes, hints);

    /// <summary>Looks up a prefetched hash. A hint that has gone stale costs only time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryGetValue(uint hash, uint hint, scoped ReadOnlySpan<byte> key, out ReadOnlySpan<byte> value)
    {
        ref readonly SlotArray slots = ref Slots.Array;
        Slot slot = hint < slots.Length ? slots[hint] : default;
        return (slot.Hash == hash && slot.IsLive && _arena[slot.Address].TryRead(key, out value))
            || TryGetAnyValue(hash, key, out value);
    }

    /// <inheritdoc cref="TryGetValue(uint, uint, ReadOnlySpan{byte}, out ReadOnlySpan{byte})"/>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryGet(uint hash, uint hint, scoped ReadOnlySpan<byte> key, out Entry entry)
    {
        ref readonly SlotArray slots = ref Slots.Array;
        Slot slot = hint < slots.Length ? slots[hint] : default;
        if (slot.Hash == hash && slot.IsLive && _arena[slot.Address] is var record && record.HasKey(key))
        {
            entry = new Entry(record, key.Length);
            return true;
        }

        return TryGet(hash, key, out entry);
    }

    public HashMatches WithHash(uint hash) => new(Slots, _arena, hash);

    [MethodImpl(MethodImplOptions.NoInlining)]
    private bool TryGetAnyValue(uint hash, scoped ReadOnlySpan<byte> key, out ReadOnlySpan<byte> value)
    {
        bool found = TryGet(hash, key, out Entry entry);
        value = found ? entry.Value : default;
        return found;
    }

    // Nearly always the first slot with the hash is the key's, or there is none. The rest is left to the full search.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref Slot Find(uint hash, scoped ReadOnlySpan<byte> key, out CuckooSlots table)
    {
        table = Slots;
        ref Slot slot = ref table.FirstMatch(hash);
        bool isSettled = Unsafe.IsNullRef(ref slot)
            ? table.Older is null && !table.SpillMayHold(hash)
            : slot.IsLive && _arena[slot.Address].HasKey(key);
        return ref isSettled ? ref slot : ref Search(hash, key, out table);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private ref Slot Search(uint hash, scoped ReadOnlySpan<byte> key, out CuckooSlots table)
    {
        for (var matches = new SlotMatches(_index.Current, hash); matches.MoveNext();)
        {
            if (matches.Current.IsLive && _arena[matches.Current.Address].HasKey(key))
            {
                table = matches.Table;
                return ref matches.Current;
            }
        }

        table = _index.Current;
        return ref Unsafe.NullRef<Slot>();
    }
}
