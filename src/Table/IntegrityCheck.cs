using System.Collections;
using DistCuckoo.Table.Records;
using DistCuckoo.Table.Slots;

namespace DistCuckoo.Table;

/// <summary>
/// Checks that slots and records match one to one, that a query would find each key, and that the totals add up.
/// </summary>
internal static class IntegrityCheck
{
    public static void Run(CuckooSlots newest, RecordArena arena, int count)
    {
        Dictionary<int, BitArray> unclaimed = CheckRecords(arena, count);
        int live = 0;
        for (CuckooSlots? table = newest; table is not null; table = table.Older)
        {
            CheckSlots(table, isDraining: table != newest, slot => Claim(slot, unclaimed));
            live += table.Live;
        }

        Require(live == count, "the slots hold a different number of keys than the count says");
    }

    // Returns, by chunk index, the places where live records start.
    private static Dictionary<int, BitArray> CheckRecords(RecordArena arena, int count)
    {
        Dictionary<int, BitArray> starts = [];
        long records = 0, payload = 0, live = 0, dead = 0, waste = 0;
        for (Chunk? chunk = arena.Head; chunk is not null; chunk = chunk.Next)
        {
            BitArray bits = starts[chunk.Index] = new BitArray(Math.Min(chunk.Used, Chunk.Span) / Record.Alignment);
            long liveBefore = live;
            for (int offset = 0, size; offset < chunk.Used; offset += size)
            {
                Record record = chunk.First.At(offset);
                size = record.Size;
                Require(size > 0 && size <= chunk.Used - offset && offset < Chunk.Span, "a record runs past its chunk");
                if (!record.IsDead)
                {
                    bits[offset / Record.Alignment] = true;
                    Require(
                        record.Stamp == 0 || record.Stamp >= Math.Max(chunk.EarliestStamp, arena.EarliestStamp),
                        "a record's stamp is earlier than its chunk or the arena knows");
                    records++;
                    payload += record.PayloadLength;
                    live += size;
                }
            }

            Require(live - liveBefore == chunk.Live, "a chunk's live bytes differ from its records");
            Require(chunk.Live > 0 || chunk == arena.Tail, "a chunk with no live record was kept");
            dead += chunk.Dead;
            waste += chunk.Waste;
        }

        Require(records == count, "the arena holds a different number of records than the count says");
        Require((payload, live, dead) == (arena.PayloadBytes, arena.LiveBytes, arena.DeadBytes), "the byte totals are off");
        Require(waste == arena.WastedBytes, "the total of wasted bytes is off");
        return starts;
    }

    private static void CheckSlots(CuckooSlots table, bool isDraining, Action<Slot> claim)
    {
        SlotArray slots = table.Array;
        int occupied = 0, tombstones = 0;
        for (uint position = 0; position < slots.Length; position++)
        {
            Slot slot = slots[position];
            Require(isDraining || slot.IsEmpty == (slots.TakenBit(position) == 0), "a slot disagrees with its taken bit");
            Require(
                slot.IsEmpty || slots.ChoiceOf(slots.Scramble(slot.Hash), position, table.DMax) >= 0,
                "a key is in none of its first d_max positions");
            Tally(slot);
        }

        foreach (Slot slot in table.Spill)
        {
            Tally(slot);
        }

        Require((occupied, tombstones) == (table.Occupied, table.Tombstones), "the counts of keys and tombstones are off");

        void Tally(Slot slot)
        {
            occupied += slot.IsEmpty ? 0 : 1;
            tombstones += slot.IsTombstone ? 1 : 0;
            if (slot.IsLive)
            {
                claim(slot);
            }
        }
    }

    private static void Claim(Slot slot, Dictionary<int, BitArray> unclaimed)
    {
        int place = Chunk.OffsetOf(slot.Address) / Record.Alignment;
        Require(
            unclaimed.TryGetValue(Chunk.IndexOf(slot.Address), out BitArray? bits) && place < bits.Length && bits[place],
            "a slot points at no live record, or at another slot's");
        bits![place] = false;
    }

    private static void Require(bool condition, string problem)
    {
        if (!condition)
        {
            throw new InvalidOperationException($"The table is damaged: {problem}.");
        }
    }
}
