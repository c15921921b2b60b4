using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace DistCuckoo.Table.Slots;

/// <summary>
/// One bubble-up table of a fixed size and seed. It knows hashes and addresses, never keys.
/// A key is in one of its first d_max positions, or in the spill: <see cref="Lanes"/> places for keys in the middle of a walk,
/// then the overflow, for keys whose walk failed. This file has the state and the queries; the others have the moves.
/// </summary>
internal sealed partial class CuckooSlots : IDisposable
{
    /// <summary>Enough walks in flight that a prefetched slot has arrived when its walk's turn comes round.</summary>
    public const int Lanes = 16;

    private readonly SlotArray _array;
    private Slot[] _spill = new Slot[Lanes];
    private int _phaseEnd;

    public CuckooSlots(int length, CuckooParameters parameters, ulong seed, IProbeObserver? observer)
    {
        _random = new SplitMix(seed);
        _array = new SlotArray(length, _random.Next());
        Parameters = parameters;
        Observer = observer;
        _hasDefaultShape = parameters is { LooksAhead: true, D: 5, Core: 4 } && observer is null;
        Capacity = (int)(length * parameters.MaxLoad);
        RebuildAt = (int)(length * parameters.RebuildLoad);
        _longestWalk = parameters.LongestWalk(length);
        StartPhase(parameters.FirstDMax);
    }

    public ref readonly SlotArray Array => ref _array;

    public CuckooParameters Parameters { get; }

    public int Length => _array.Length;

    /// <summary>The most keys and tombstones that the table takes.</summary>
    public int Capacity { get; }

    /// <summary>The number of keys and tombstones at which the next table is begun.</summary>
    public int RebuildAt { get; }

    public int DMax { get; private set; }

    public int Phase { get; private set; }

    /// <summary>Keys and tombstones, the spill included.</summary>
    public int Occupied { get; private set; }

    public int Tombstones { get; private set; }

    public int Live => Occupied - Tombstones;

    public Span<Slot> Spill => _spill;

    public int Overflow => _spill.Length - Lanes;

    /// <summary>The table that is being emptied into this one, if any.</summary>
    public CuckooSlots? Older { get; set; }

    /// <summary>How far <see cref="TakeNext"/> has come: through the slots, then through the spill.</summary>
    public int Drained { get; private set; }

    /// <summary>
    /// The first slot with this hash from d_max downwards, or a null reference. It may be empty or a tombstone.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref Slot FirstMatch(uint hash)
    {
        ulong scrambled = _array.Scramble(hash);
        for (int choice = DMax - 1; choice >= 0; choice--)
        {
            ref Slot slot = ref _array[_array.Position(scrambled, choice)];
            if (slot.Hash == hash)
            {
                return ref slot;
            }
        }

        return ref Unsafe.NullRef<Slot>();
    }

    /// <summary>Compares all 32 words of the lanes, hashes and addresses alike: it may say yes in error, never no.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool SpillMayHold(uint hash)
    {
        ref uint words = ref Unsafe.As<Slot, uint>(ref MemoryMarshal.GetArrayDataReference(_spill));
        Vector512<uint> sought = Vector512.Create(hash);
        Vector512<uint> equal = Vector512.Equals(Vector512.LoadUnsafe(ref words), sought)
            | Vector512.Equals(Vector512.LoadUnsafe(ref words, 16), sought);
        return equal != Vector512<uint>.Zero || _spill.Length > Lanes;
    }

    public void Bury(ref Slot slot)
    {
        slot = slot.ToTombstone();
        Tombstones++;
    }

    /// <summary>
    /// Gives a key a tombstone with its hash, if there is one. Equal hashes have equal positions, so any will do.
    /// </summary>
    public bool TryRevive(Slot slot)
    {
        if (Tombstones == 0)
        {
            return false;
        }

        for (var matches = new SlotMatches(this, slot.Hash); matches.MoveNext() && matches.Table == this;)
        {
            if (matches.Current.IsTombstone)
            {
                matches.Current = slot;
                Tombstones--;
                return true;
            }
        }

        return false;
    }

    /// <summary>Empties the next slot of a table that takes no more inserts, and returns what it held.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Slot TakeNext()
    {
        int next = Drained++;
        ref Slot place = ref next < Length ? ref _array[(uint)next] : ref _spill[next - Length];
        Slot slot = place;
        place = default;
        Occupied -= slot.IsEmpty ? 0 : 1;
        Tombstones -= slot.IsTombstone ? 1 : 0;
        return slot;
    }

    public void DropOverflowTombstones()
    {
        Slot[] kept = [.. _spill.Where((slot, index) => index < Lanes || slot.IsLive)];
        Occupied -= _spill.Length - kept.Length;
        Tombstones -= _spill.Length - kept.Length;
        _spill = kept;
    }

    public void Dispose() => _array.Memory.Dispose();

    private void StartPhase(int dMax)
    {
        Phase++;
        DMax = dMax;
        _phaseEnd = dMax < Parameters.D ? (int)Math.Ceiling(Parameters.PhaseEndLoad(dMax) * Length) : int.MaxValue;
    }
}
