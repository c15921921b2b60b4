using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace DistCuckoo.Table.Slots;

// The tuned moves for the default shape, one non-core hash and four core ones, with the loops unrolled and a single branch.
// It makes growing inserts a quarter faster. A test holds it to the same choices as the general form.
internal sealed partial class CuckooSlots
{
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private bool TryPlaceInDefaultShape(Slot slot, ref Walk walk)
    {
        ref readonly SlotArray array = ref _array;
        ulong scrambled = array.Scramble(slot.Hash);
        uint h1 = array.Position(scrambled, 0), h2 = array.Position(scrambled, 1), h3 = array.Position(scrambled, 2);
        uint h4 = array.Position(scrambled, 3), h5 = array.Position(scrambled, 4);
        Vector128<uint> core = Vector128.Create(h2, h3, h4, h5);

        // A bit per core position.
        uint taken = array.TakenBit(h2) + (2 * array.TakenBit(h3)) + (4 * array.TakenBit(h4)) + (8 * array.TakenBit(h5));
        uint free = taken ^ 0b1111;
        uint left = Vector128.Equals(core, Vector128.Create(walk.Target)).ExtractMostSignificantBits();
        uint coincident = Vector128.Equals(core, Vector128.Create(h1)).ExtractMostSignificantBits();

        uint staysOutsideCore = (left | coincident | array.TakenBit(h1)) == 0 ? 1u : 0u;
        if ((free | staysOutsideCore) != 0)
        {
            uint highestFree = core.GetElement(BitOperations.Log2(free) & 3);
            array.Put(staysOutsideCore != 0 ? h1 : highestFree, slot);
            return true;
        }

        int wasCore = left != 0 ? 1 : 0;
        walk.Target = core.GetElement(DrawAnother(4, wasCore, BitOperations.Log2(left)) & 3);
        walk.CoreMoves = (walk.CoreMoves * wasCore) + 1;
        array.Prefetch(walk.Target);
        return false;
    }
}
