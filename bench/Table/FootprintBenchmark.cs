using System.Diagnostics;
using DistCuckoo.Bench.Reporting;
using DistCuckoo.Table;
using static DistCuckoo.Bench.Table.Workload;

namespace DistCuckoo.Bench.Table;

/// <summary>Grows a table and empties it with every operation timed, and measures memory as the operating system does.</summary>
internal sealed class FootprintBenchmark(int count)
{
    public MarkdownTable Run()
    {
        // Both runs have one seed, so an operation does the same work in each, and its lesser time leaves out preemption.
        long[] first = new long[count * 2], second = new long[count * 2];
        Array.Fill(first, 1);
        Array.Fill(second, 1);
        MeasureTable(first);
        Footprint table = MeasureTable(second);
        long longest = Math.Max(first.Max(), second.Max()), longestInBoth = first.Zip(second, Math.Min).Max();

        long baseline = SettledResidentBytes();
        var dictionary = new PeerDictionary();
        double peerGrown = Grow(dictionary.Set, first, baseline);
        double peerSettled = Overhead(SettledResidentBytes() - baseline, dictionary.Count);
        GC.KeepAlive(dictionary);
        GC.KeepAlive(second);

        var report = new MarkdownTable("Memory and pauses", "Dictionary", "BubbleUpTable");
        report.Add("Resident bytes per key beyond the payload, averaged over growth", $"{peerGrown:F1}", $"{table.Grown:F1}");
        report.Add("… after a full collection, or a rebuild", $"{peerSettled:F1}", $"{Overhead(table.Full, count):F1}");
        report.Add("… by the table's own count", "", $"{Overhead(table.Counted, count):F1}");
        report.Add("Resident MiB before and after deleting 99% of keys", "", $"{table.Full >> 20}, {table.Emptied >> 20}");
        report.Add("Longest insert (for the table, or delete), ms", Milliseconds(first[..count].Max()), Milliseconds(longest));
        report.Add("… taking each one's lesser time in two identical runs", "", Milliseconds(longestInBoth));
        return report;
    }

    private static string Milliseconds(double ticks) => $"{ticks * 1000 / Stopwatch.Frequency:F2}";

    private static double Overhead(double bytes, int keys) => (bytes / keys) - PayloadBytes;

    private static long Ticks(Action<long> operation, long id)
    {
        long start = Stopwatch.GetTimestamp();
        operation(id);
        return Stopwatch.GetTimestamp() - start;
    }

    private Footprint MeasureTable(long[] ticks)
    {
        long baseline = SettledResidentBytes();
        using var table = new BubbleUpTable(new() { Seed = Seed });
        double grown = Grow(table.Set, ticks, baseline);
        table.Rebuild(0.97);
        (long full, long counted) = (SettledResidentBytes() - baseline, table.GetStatistics().AllocatedBytes);
        Action<long> remove = table.Remove;
        for (long i = 0; i < count; i++)
        {
            // A prime stride scatters the deletes, and the survivors are spread over all the records.
            long id = i * 15_485_863 % count;
            ticks[count + i] = id % 100 == 0 ? 0 : Ticks(remove, id);
        }

        return new Footprint(grown, full, counted, SettledResidentBytes() - baseline);
    }

    // Returns the mean overhead at every 1% of growth from a fifth of the keys to all.
    private double Grow(Action<long> insert, long[] ticks, long baseline)
    {
        List<double> overheads = [];
        for (int id = 0, sampleAt = count / 5; id < count; id++)
        {
            ticks[id] = Ticks(insert, id);
            if (id == sampleAt)
            {
                overheads.Add(Overhead(Environment.WorkingSet - baseline, id + 1));
                sampleAt += sampleAt / 100;
            }
        }

        return overheads.Average();
    }

    private readonly record struct Footprint(double Grown, long Full, long Counted, long Emptied);
}
