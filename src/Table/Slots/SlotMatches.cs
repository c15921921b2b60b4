namespace DistCuckoo.Table.Slots;

/// <summary>Every key and tombstone with one hash, once each: from d_max downwards, then the spill, then older tables.</summary>
internal ref struct SlotMatches(CuckooSlots table, uint hash)
{
    private ref Slot _current;
    private int _examined;

    /// <summary>The table that holds <see cref="Current"/>.</summary>
    public CuckooSlots Table { get; private set; } = table;

    public readonly ref Slot Current => ref _current;

    public bool MoveNext()
    {
        while (!NextInSlots() && !NextInSpill())
        {
            if (Table.Older is null)
            {
                return false;
            }

            Table = Table.Older;
            _examined = 0;
        }

        return true;
    }

    private bool NextInSlots()
    {
        ref readonly SlotArray array = ref Table.Array;
        ulong scrambled = array.Scramble(hash);
        int dMax = Table.DMax;
        while (_examined < dMax)
        {
            int choice = dMax - ++_examined;
            uint position = array.Position(scrambled, choice);
            ref Slot slot = ref array[position];

            // Where two positions coincide, only the higher choice counts.
            if (slot.Hash == hash && !slot.IsEmpty && array.ChoiceOf(scrambled, position, dMax) == choice)
            {
                _current = ref slot;
                return true;
            }
        }

        return false;
    }

    private bool NextInSpill()
    {
        if (!Table.SpillMayHold(hash))
        {
            return false;
        }

        Span<Slot> spill = Table.Spill;
        while (_examined - Table.DMax < spill.Length)
        {
            ref Slot slot = ref spill[_examined++ - Table.DMax];
            if (slot.Hash == hash && !slot.IsEmpty)
            {
                _current = ref slot;
                return true;
            }
        }

        return false;
    }
}
