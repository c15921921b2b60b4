using System.IO.Hashing;

namespace DistCuckoo.Cli.Importing;

/// <summary>
/// Remembers keys by 64-bit hashes, in 10 to 20 bytes each. Two keys with one hash would only miscount the repeats by one,
/// which happens to about one in 4,000 files of 100 million keys.
/// </summary>
internal sealed class SeenKeys
{
    private const int PartBits = 8;

    // Many small tables, so that growing one never needs as much memory again as all of them hold.
    private readonly ulong[][] _parts = [.. Enumerable.Range(0, 1 << PartBits).Select(_ => new ulong[16])];
    private readonly int[] _counts = new int[1 << PartBits];
    private readonly long _seed = Random.Shared.NextInt64();

    /// <summary>Returns false if the key was added before.</summary>
    public bool Add(ReadOnlySpan<byte> key)
    {
        // 0 marks an empty slot.
        ulong hash = Math.Max(1, XxHash3.HashToUInt64(key, _seed));
        int part = (int)(hash >> (64 - PartBits));
        if (!Insert(_parts[part], hash))
        {
            return false;
        }

        if (++_counts[part] > _parts[part].Length * 0.8)
        {
            ulong[] larger = new ulong[_parts[part].Length * 2];
            foreach (ulong known in _parts[part])
            {
                _ = known != 0 && Insert(larger, known);
            }

            _parts[part] = larger;
        }

        return true;
    }

    private static bool Insert(ulong[] slots, ulong hash)
    {
        int mask = slots.Length - 1;
        int at = (int)hash & mask;
        while (slots[at] != 0 && slots[at] != hash)
        {
            at = (at + 1) & mask;
        }

        bool isNew = slots[at] == 0;
        slots[at] = hash;
        return isNew;
    }
}
