using System.Runtime.CompilerServices;
using DistCuckoo.Table.Slots;

namespace DistCuckoo.Table;

// Prefetching for queries that are spread over many tables.
internal sealed partial class HashedTable
{
    /// <summary>Loads the managed objects that a lookup goes through. It reads no native memory, so it needs no lock.</summary>
    public int Touch() => _index.Current.DMax + _arena.Leaving.Length;

    /// <summary>
    /// Does what <see cref="Prefetcher"/> does, with a table for each hash, so that the waits overlap even where no two
    /// queries share a table. A table that is being rebuilt gets only its new slots warmed.
    /// </summary>
    [SkipLocalsInit]
    public static void Prefetch(ReadOnlySpan<HashedTable> tables, ReadOnlySpan<uint> hashes, Span<uint> hints)
    {
        Span<int> open = stackalloc int[Prefetcher.BatchSize];
        Span<int> found = stackalloc int[Prefetcher.BatchSize];
        int count = hashes.Length;
        for (int i = 0; i < count; i++)
        {
            open[i] = i;
        }

        for (int round = 1; count > 0; round++)
        {
            foreach (int i in open[..count])
            {
                CuckooSlots table = tables[i].Slots;
                table.Array.Prefetch(hints[i] = table.Array.Position(table.Array.Scramble(hashes[i]), table.DMax - round));
            }

            // Whether a slot matches is a coin toss, so the queries are sorted into two lists without a branch.
            int left = 0, hits = 0;
            foreach (int i in open[..count])
            {
                CuckooSlots table = tables[i].Slots;
                int isHit = table.Array[hints[i]].Hash == hashes[i] ? 1 : 0;
                (found[hits], open[left]) = (i, i);
                hits += isHit;
                left += (1 - isHit) & (table.DMax > round ? 1 : 0);
            }

            foreach (int i in found[..hits])
            {
                if (tables[i].Slots.Array[hints[i]] is { IsLive: true } slot)
                {
                    tables[i]._arena[slot.Address].Prefetch();
                }
            }

            count = left;
        }
    }
}
