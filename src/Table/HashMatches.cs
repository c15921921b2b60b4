using DistCuckoo.Table.Records;
using DistCuckoo.Table.Slots;

namespace DistCuckoo.Table;

/// <summary>Every live entry with one hash, once each. The table must not change during the enumeration.</summary>
internal ref struct HashMatches(CuckooSlots slots, RecordArena arena, uint hash)
{
    private SlotMatches _matches = new(slots, hash);

    public readonly Entry Current => new(arena[_matches.Current.Address]);

    public readonly HashMatches GetEnumerator() => this;

    public bool MoveNext()
    {
        while (_matches.MoveNext())
        {
            if (_matches.Current.IsLive)
            {
                return true;
            }
        }

        return false;
    }
}
