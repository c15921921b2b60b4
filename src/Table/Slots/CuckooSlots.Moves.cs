using System.Numerics;
using System.Runtime.CompilerServices;

namespace DistCuckoo.Table.Slots;

// Insertion. The three algorithms share one shape: a homeless key tries its non-core positions, which it takes only if free,
// then picks a core position and evicts whoever is there. A plain random walk is the case where every position is core.
internal sealed partial class CuckooSlots
{
    private const uint Nowhere = uint.MaxValue;

    private readonly Walk[] _walks = new Walk[Lanes];
    private readonly int _longestWalk;
    private readonly bool _hasDefaultShape;
    private SplitMix _random;
    private int _turn;

    public IProbeObserver? Observer { get; }

    public IEvictionVisitor? Visitor { get; set; }

    /// <summary>Walks that ran too long, apart from those that no seed or size could save.</summary>
    public int Failures { get; private set; }

    /// <summary>Adds a key that is not in the table, and returns the number of evictions made.</summary>
    public int Add(Slot slot)
    {
        if (Occupied++ >= _phaseEnd)
        {
            StartPhase(DMax + Parameters.Core);
        }

        var walk = new Walk { Target = Nowhere };
        if (TryPlace(slot, ref walk))
        {
            return 0;
        }

        int evictions = 0, lane = _turn;
        while (!_spill[lane].IsEmpty)
        {
            evictions++;
            if (!Evict(lane))
            {
                lane = (lane + 1) & (Lanes - 1);
            }
        }

        _spill[lane] = slot;
        _walks[lane] = walk;
        _turn = (lane + 1) & (Lanes - 1);
        while (!Parameters.Interleaves && !_spill[lane].IsEmpty)
        {
            evictions++;
            Evict(lane);
        }

        return evictions;
    }

    /// <summary>Moves every walk in flight on by one eviction, and returns whether all have ended.</summary>
    public bool Settle()
    {
        bool settled = true;
        for (int lane = 0; lane < Lanes; lane++)
        {
            settled &= _spill[lane].IsEmpty || Evict(lane);
        }

        return settled;
    }

    // Puts a lane's key in its target and makes the evicted key the lane's. Returns whether the walk has ended.
    private bool Evict(int lane)
    {
        ref Walk walk = ref _walks[lane];
        Slot evicted = _array[walk.Target];
        _array.Put(walk.Target, _spill[lane]);
        _spill[lane] = default;
        if (evicted.IsEmpty)
        {
            return true;
        }

        evicted = Visitor?.Visit(evicted) ?? evicted;
        if (TryPlace(evicted, ref walk))
        {
            return true;
        }

        if (walk.CoreMoves > _longestWalk)
        {
            Fail(evicted);
            return true;
        }

        _spill[lane] = evicted;
        return false;
    }

    // Places a homeless key in a free slot, or else aims its walk at the slot that it will take by force.
    // On entry the walk's target is the slot that the key has just lost.
    private bool TryPlace(Slot slot, ref Walk walk) =>
        _hasDefaultShape ? TryPlaceInDefaultShape(slot, ref walk) : TryPlaceInAnyShape(slot, ref walk);

    [SkipLocalsInit]
    private bool TryPlaceInAnyShape(Slot slot, ref Walk walk)
    {
        SlotArray array = _array;
        int dMax = DMax, firstCore = dMax - Parameters.Core;
        ulong scrambled = array.Scramble(slot.Hash);

        // One pass without branches gathers a bit per choice: whether its slot is taken, and whether the key was there.
        Unsafe.SkipInit(out Positions positions);
        uint taken = 0, left = 0, from = walk.Target;
        for (int choice = dMax - 1; choice >= 0; choice--)
        {
            uint position = positions[choice] = array.Position(scrambled, choice);
            taken = (taken * 2) + array.TakenBit(position);
            left = (left * 2) + (position == from ? 1u : 0u);
        }

        // The appendix's choice′, which takes the highest where positions coincide; -1 for a new key.
        int previous = 31 - BitOperations.LeadingZeroCount(left);
        if (previous < firstCore)
        {
            walk.CoreMoves = 0;
            int start = Parameters.Algorithm == InsertionAlgorithm.Basic ? previous + 1 : Math.Max(0, previous - Parameters.Core);
            for (int choice = start; choice < firstCore && !IsCorePosition(positions, choice, firstCore, dMax); choice++)
            {
                Observer?.OnProbe(slot.Hash, choice);
                if ((taken & (1u << choice)) == 0)
                {
                    array.Put(positions[choice], slot);
                    return true;
                }
            }
        }

        if (Parameters.LooksAhead)
        {
            uint free = ~taken & ((1u << dMax) - (1u << firstCore));
            int highestFree = 31 - BitOperations.LeadingZeroCount(free);
            for (int choice = dMax - 1; Observer is not null && choice >= Math.Max(highestFree, firstCore); choice--)
            {
                Observer.OnProbe(slot.Hash, choice);
            }

            if (free != 0)
            {
                array.Put(positions[highestFree], slot);
                return true;
            }
        }

        walk.Target = positions[PickCoreChoice(slot.Hash, previous, firstCore)];
        walk.CoreMoves++;
        array.Prefetch(walk.Target);
        return false;
    }

    // The appendix: a non-core position that is also one of the key's core positions sends the key to the core unexamined.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool IsCorePosition(in Positions positions, int choice, int firstCore, int dMax)
    {
        for (int core = firstCore; core < dMax; core++)
        {
            if (positions[core] == positions[choice])
            {
                return true;
            }
        }

        return false;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int PickCoreChoice(uint hash, int previous, int firstCore)
    {
        int core = Parameters.Core;
        if (Parameters.LooksAhead)
        {
            return firstCore + DrawAnother(core, previous >= firstCore ? 1 : 0, previous - firstCore);
        }

        // The basic algorithm goes from h(d−1) to h(d), its move of type 2, and from anywhere else to h(d−1), types 1 and 4.
        bool isBasic = Parameters.Algorithm == InsertionAlgorithm.Basic;
        int choice = firstCore + (isBasic ? (previous == firstCore ? 1 : 0) : _random.Next(core));
        Observer?.OnProbe(hash, choice);
        return choice;
    }

    // A random one of the core's places, and if the key was in the core (1, else 0), not the place that it had.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int DrawAnother(int core, int wasCore, int previousPlace)
    {
        int place = _random.Next(core - wasCore);
        return place + (wasCore & (place >= previousPlace ? 1 : 0));
    }

    private void Fail(Slot homeless)
    {
        int equal = 0;
        for (var matches = new SlotMatches(this, homeless.Hash); matches.MoveNext() && matches.Table == this;)
        {
            equal++;
        }

        // Keys with equal hashes share their positions under every seed. Once they fill the core ones, no rebuild helps.
        Failures += equal < Parameters.Core ? 1 : 0;
        _spill = [.. _spill, homeless];
    }

    private struct Walk
    {
        public uint Target;
        public int CoreMoves;
    }

    [InlineArray(SlotArray.MaxChoices)]
    private struct Positions
    {
        private uint _first;
    }
}
