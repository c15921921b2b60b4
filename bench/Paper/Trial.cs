using System.IO.Hashing;
using System.Runtime.InteropServices;
using DistCuckoo.Table;
using DistCuckoo.Table.Slots;

namespace DistCuckoo.Bench.Paper;

/// <summary>The product's table held at one size, with its probes counted. Keys are consecutive numbers.</summary>
internal sealed class Trial : IProbeObserver, IEvictionVisitor, IDisposable
{
    private readonly long _seed;
    private readonly Dictionary<uint, uint>? _probedChoices;
    private long _nextKey;

    public Trial(CuckooParameters parameters, int slots, long seed, Counting counting = Counting.Probes)
    {
        _seed = seed;
        _probedChoices = counting == Counting.FirstTimeProbes ? new(slots) : null;
        Table = new HashedTable(new TableSettings(parameters, (ulong)seed)
        {
            FixedSlots = slots,
            MaintainsItself = true,
            Observer = counting == Counting.Evictions ? null : this,
        });
        Table.Slots.Visitor = counting == Counting.Evictions ? this : null;
    }

    public enum Counting
    {
        Evictions,
        Probes,
        FirstTimeProbes,
    }

    public HashedTable Table { get; }

    public long Probes { get; private set; }

    public long FirstTimeProbes { get; private set; }

    public long Evictions { get; private set; }

    public double Load => Table.GetStatistics().Load;

    public int Failures => Table.GetStatistics().Failures;

    public static uint Hash(long key, long seed) => (uint)XxHash3.HashToUInt64(Bytes(in key), seed);

    public static ReadOnlySpan<byte> Bytes(in long key) => MemoryMarshal.AsBytes(new ReadOnlySpan<long>(in key));

    public long Insert()
    {
        long key = _nextKey++;
        Table.Set(Hash(key, _seed), Bytes(in key), [], stamp: 0);
        return key;
    }

    public void Remove(long key) => Table.Remove(Hash(key, _seed), Bytes(in key));

    /// <summary>Inserts up to this load, or the greatest that the parameters allow.</summary>
    public void FillTo(double load = 1)
    {
        int count = Math.Min((int)(load * Table.Slots.Length), Table.Slots.Capacity);
        while (Table.Count < count)
        {
            Insert();
        }

        while (!Table.Slots.Settle() || Table.ContinueRebuild())
        {
        }
    }

    /// <summary>
    /// Over all keys: core keys per slot, and the mean number of slots that a query from d_max downwards examines.
    /// </summary>
    public (double CoreLoad, double HitProbes) Census()
    {
        CuckooSlots table = Table.Slots;
        SlotArray slots = table.Array;
        long core = 0, probes = (long)table.Overflow * table.DMax;
        for (uint position = 0; position < slots.Length; position++)
        {
            if (slots[position].IsLive)
            {
                int depth = table.DMax - slots.ChoiceOf(slots.Scramble(slots[position].Hash), position, table.DMax);
                probes += depth;
                core += depth <= table.Parameters.Core ? 1 : 0;
            }
        }

        return ((double)core / slots.Length, (double)probes / Table.Count);
    }

    public void OnProbe(uint hash, int choice)
    {
        Probes++;
        if (_probedChoices is not null)
        {
            ref uint probed = ref CollectionsMarshal.GetValueRefOrAddDefault(_probedChoices, hash, out _);
            FirstTimeProbes += (~probed >> choice) & 1;
            probed |= 1u << choice;
        }
    }

    public Slot Visit(Slot slot)
    {
        Evictions++;
        return slot;
    }

    public void Dispose() => Table.Dispose();
}
