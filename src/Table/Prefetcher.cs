using System.Runtime.CompilerServices;
using DistCuckoo.Table.Records;
using DistCuckoo.Table.Slots;

namespace DistCuckoo.Table;

/// <summary>
/// Runs a batch of queries side by side, one choice at a time from d_max downwards, only to bring into cache what they read.
/// A hash drops out at its first match, so a hit loads no more slots than its query will examine.
/// </summary>
internal static class Prefetcher
{
    public const int BatchSize = 32;

    [SkipLocalsInit]
    public static void Warm(CuckooSlots newest, RecordArena arena, ReadOnlySpan<uint> hashes)
    {
        Span<Query> queries = stackalloc Query[BatchSize];
        while (!hashes.IsEmpty)
        {
            int open = Math.Min(hashes.Length, BatchSize);
            for (int i = 0; i < open; i++)
            {
                queries[i].Hash = hashes[i];
            }

            hashes = hashes[open..];
            for (CuckooSlots? table = newest; table is not null && open > 0; table = table.Older)
            {
                open = Warm(table, arena, queries[..open]);
            }
        }
    }

    // Leaves the queries that found nothing at the front, and returns their number.
    [SkipLocalsInit]
    private static int Warm(CuckooSlots table, RecordArena arena, Span<Query> queries)
    {
        SlotArray slots = table.Array;
        Span<Slot> found = stackalloc Slot[BatchSize + 1];
        for (int choice = table.DMax - 1; choice >= 0 && !queries.IsEmpty; choice--)
        {
            foreach (ref Query query in queries)
            {
                query.Position = slots.Position(slots.Scramble(query.Hash), choice);
                slots.Prefetch(query.Position);
            }

            // Whether a slot matches is a coin toss, so the queries are sorted into two lists without a branch.
            int open = 0, hits = 0;
            foreach (Query query in queries)
            {
                Slot slot = slots[query.Position];
                int isHit = slot.Hash == query.Hash ? 1 : 0;
                found[hits] = slot;
                queries[open] = query;
                hits += isHit;
                open += 1 - isHit;
            }

            foreach (Slot slot in found[..hits])
            {
                if (slot.IsLive)
                {
                    arena[slot.Address].Prefetch();
                }
            }

            queries = queries[..open];
        }

        return queries.Length;
    }

    private struct Query
    {
        public uint Hash;
        public uint Position;
    }
}
