using DistCuckoo.Bench.Reporting;
using DistCuckoo.Table;
using static DistCuckoo.Bench.Table.Workload;

namespace DistCuckoo.Bench.Table;

/// <summary>
/// Times the table and the dictionary on the same keys, and checks every answer. They take turns of a fraction of a second,
/// so that a slow spell of the machine hits both.
/// </summary>
internal sealed class SpeedBenchmark
{
    private const int InsertTurns = 20, LookupTurns = 21;

    private readonly Column _keys, _values, _present, _absent;
    private readonly int _turn;

    public SpeedBenchmark(int count)
    {
        var random = new Random(1);
        _turn = Math.Min(count / 10, 100_000);
        _keys = new Column(count, KeyBytes, i => i);
        _values = new Column(count, ValueBytes, i => i);
        _present = new Column(_turn * LookupTurns, KeyBytes, _ => random.Next(count));
        _absent = new Column(_turn * LookupTurns, KeyBytes, i => count + (long)i);
    }

    /// <summary>Managed bytes allocated by the table's lookups and overwrites, over all turns.</summary>
    public long Allocated { get; private set; }

    public MarkdownTable Run()
    {
        var report = new MarkdownTable("Operation", "Dictionary, ns", "One at a time, ns", "Rate", "In batches, ns", "Rate");
        CompareInserts(report, "Insert, sized beforehand", _keys.Count).Table.Dispose();
        (PeerDictionary dictionary, BubbleUpTable table) = CompareInserts(report, "Insert, growing from empty", capacity: 0);
        using (table)
        {
            SettledResidentBytes();
            CompareLookups(report, dictionary, table, "as grown");
            table.Rebuild(0.97);
            CompareLookups(report, dictionary, table, "rebuilt");
        }

        return report;
    }

    private static void AddRow(MarkdownTable report, string name, double[] times) => report.Add(
        name, $"{times[0]:F0}", $"{times[1]:F0}", $"{times[0] / times[1]:F2}×", $"{times[2]:F0}", $"{times[0] / times[2]:F2}×");

    private static long Lookup(PeerDictionary dictionary, ReadOnlySpan<byte> keys)
    {
        long sum = 0;
        for (; keys.Length >= KeyBytes; keys = keys[KeyBytes..])
        {
            if (dictionary.TryGetValue(keys[..KeyBytes], out byte[]? value))
            {
                sum += IdOf(value);
            }
        }

        return sum;
    }

    private static long Lookup(BubbleUpTable table, ReadOnlySpan<byte> keys)
    {
        long sum = 0;
        for (; keys.Length >= KeyBytes; keys = keys[KeyBytes..])
        {
            if (table.TryGetValue(keys[..KeyBytes], out ReadOnlySpan<byte> value))
            {
                sum += IdOf(value);
            }
        }

        return sum;
    }

    private static long LookupInBatches(BubbleUpTable table, ReadOnlySpan<ReadOnlyMemory<byte>> keys)
    {
        long sum = 0;
        table.GetMany(keys, ref sum, static (ref long sum, int _, ReadOnlySpan<byte> value) => sum += IdOf(value));
        return sum;
    }

    private static long Set(PeerDictionary dictionary, ReadOnlySpan<byte> keys, ReadOnlySpan<byte> values)
    {
        int before = dictionary.Count;
        for (; keys.Length >= KeyBytes; keys = keys[KeyBytes..], values = values[ValueBytes..])
        {
            dictionary.Set(keys[..KeyBytes], values[..ValueBytes]);
        }

        return dictionary.Count - before;
    }

    private static long Set(BubbleUpTable table, ReadOnlySpan<byte> keys, ReadOnlySpan<byte> values)
    {
        int before = table.Count;
        for (; keys.Length >= KeyBytes; keys = keys[KeyBytes..], values = values[ValueBytes..])
        {
            table.Set(keys[..KeyBytes], values[..ValueBytes]);
        }

        return table.Count - before;
    }

    private (PeerDictionary Dictionary, BubbleUpTable Table) CompareInserts(MarkdownTable report, string name, int capacity)
    {
        GC.Collect();
        int count = _keys.Count;
        var options = new BubbleUpTableOptions { Seed = Seed, Capacity = capacity };
        PeerDictionary dictionary = null!;
        BubbleUpTable single = null!, batched = null!;
        double[] times =
        [
            NanosecondsEach(count, () => dictionary = new PeerDictionary(capacity)),
            NanosecondsEach(count, () => single = new BubbleUpTable(options)),
            NanosecondsEach(count, () => batched = new BubbleUpTable(options)),
        ];
        for (long turn = 0; turn < InsertTurns; turn++)
        {
            Range r = (int)(count * turn / InsertTurns)..(int)(count * (turn + 1) / InsertTurns);
            times[0] += NanosecondsEach(count, () => Set(dictionary, _keys.Bytes(r), _values.Bytes(r)));
            times[1] += NanosecondsEach(count, () => Set(single, _keys.Bytes(r), _values.Bytes(r)));
            times[2] += NanosecondsEach(count, () => batched.SetMany(_keys.Items(r), _values.Items(r)));
        }

        Expect(3L * count, (long)dictionary.Count + single.Count + batched.Count);
        AddRow(report, name, times);
        single.Dispose();
        return (dictionary, batched);
    }

    private void CompareLookups(MarkdownTable report, PeerDictionary dictionary, BubbleUpTable table, string state)
    {
        string suffix = $"{state} (load {table.GetStatistics().Load:F2})";
        foreach ((string name, Column keys) in new[] { ("Hit", _present), ("Miss", _absent) })
        {
            AddRow(report, $"{name}, {suffix}", Compare(
                expected: r => keys == _present ? keys.SumOfIds(r) : 0,
                r => Lookup(dictionary, keys.Bytes(r)),
                r => Lookup(table, keys.Bytes(r)),
                r => LookupInBatches(table, keys.Items(r))));
        }

        var values = new Column(_present.Count, ValueBytes, i => IdOf(_present.Bytes(i..(i + 1))));
        AddRow(report, $"Overwrite, {suffix}", Compare(
            expected: _ => 0,
            r => Set(dictionary, _present.Bytes(r), values.Bytes(r)),
            r => Set(table, _present.Bytes(r), values.Bytes(r)),
            r => table.SetMany(_present.Items(r), values.Items(r))));
    }

    // The median turn of each contender; the dictionary comes first. In one round they use different keys, so none warms
    // the cache for the next.
    private double[] Compare(Func<Range, long> expected, params Func<Range, long>[] contenders)
    {
        List<double>[] times = [.. contenders.Select(_ => new List<double>())];
        for (int round = 0; round < LookupTurns; round++)
        {
            for (int i = 0; i < contenders.Length; i++)
            {
                int start = (round + (i * LookupTurns / contenders.Length)) % LookupTurns * _turn;
                long result = 0;
                times[i].Add(NanosecondsEach(_turn, () =>
                {
                    long before = GC.GetAllocatedBytesForCurrentThread();
                    result = contenders[i](start..(start + _turn));
                    Allocated += i == 0 ? 0 : GC.GetAllocatedBytesForCurrentThread() - before;
                }));
                Expect(expected(start..(start + _turn)), result);
            }
        }

        return [.. times.Select(turns => turns.Median())];
    }
}
