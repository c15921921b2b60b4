using System.Runtime.CompilerServices;
using DistCuckoo.Table.Records;
using DistCuckoo.Table.Slots;

namespace DistCuckoo.Table;

/// <summary>
/// Runs a batch of queries side by side, one choice at a time from d_max downwards, to bring into cache what they read.
/// A hash drops out at its first match, so a hit loads no more slots than its query will examine.
/// </summary>
internal static class Prefetcher
{
    public const int BatchSize = 128;

    /// <summary>Takes up to <see cref="BatchSize"/> hashes, and notes for each the position at which its query stopped.</summary>
    [SkipLocalsInit]
    public static void Warm(CuckooSlots newest, RecordArena arena, ReadOnlySpan<uint> hashes, Span<uint> positions)
    {
        Span<Query> queries = stackalloc Query[BatchSize];
        int open = hashes.Length;
        for (int i = 0; i < open; i++)
        {
            queries[i] = new Query(hashes[i], i);
        }

        for (CuckooSlots? table = newest; table is not null && open > 0; table = table.Older)
        {
            for (int choice = table.DMax - 1; choice >= 0 && open > 0; choice--)
            {
                Request(table.Array, choice, queries[..open], positions);
                open = Examine(table.Array, arena, queries[..open], positions);
            }
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Request(in SlotArray array, int choice, ReadOnlySpan<Query> queries, Span<uint> positions)
    {
        SlotArray slots = array;
        foreach (ref readonly Query query in queries)
        {
            slots.Prefetch(positions[query.Index] = slots.Position(slots.Scramble(query.Hash), choice));
        }
    }

    // Leaves the queries that found nothing at the front, and returns their number.
    [SkipLocalsInit]
    private static int Examine(in SlotArray array, RecordArena arena, Span<Query> queries, ReadOnlySpan<uint> positions)
    {
        SlotArray slots = array;
        Span<Slot> found = stackalloc Slot[BatchSize];
        int open = 0, hits = 0;

        // Whether a slot matches is a coin toss, so the queries are sorted into two lists without a branch.
        foreach (Query query in queries)
        {
            Slot slot = slots[positions[query.Index]];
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

        return open;
    }

    private readonly record struct Query(uint Hash, int Index);
}
