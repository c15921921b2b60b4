using System.Diagnostics;
using DistCuckoo.Bench.Reporting;
using DistCuckoo.Table;
using static DistCuckoo.Bench.Table.Workload;

namespace DistCuckoo.Bench.Table;

/// <summary>Grows a table from empty with every insert timed, and measures memory as the operating system counts it.</summary>
internal sealed class FootprintBenchmark(int count)
{
    public MarkdownTable Run()
    {
        var report = new MarkdownTable("Memory and pauses", "Dictionary", "BubbleUpTable");

        // Both runs have one seed, so an insert does the same work in each, and its lesser time leaves out the machine's hiccups.
        long[] first = new long[count], second = new long[count];
        Array.Fill(first, 1);
        Array.Fill(second, 1);
        long baseline = SettledResidentBytes();
        double grown, rebuilt, counted, full, emptied;
        using (var table = new BubbleUpTable(new() { Seed = Seed }))
        {
            grown = Grow(table.Set, first, baseline);
            table.Rebuild(0.97);
            full = SettledResidentBytes() - baseline;
            rebuilt = Overhead(full, count);
            counted = Overhead(table.GetStatistics().AllocatedBytes, count);
        }

        double longestDelete = 0;
        using (var table = new BubbleUpTable(new() { Seed = Seed }))
        {
            Grow(table.Set, second, baseline);
            full = SettledResidentBytes() - baseline;
            for (long i = 0; i < count; i++)
            {
                // A prime stride, so that the deletes are scattered and the survivors are spread over all the records.
                long id = i * 15_485_863 % count;
                longestDelete = id % 100 == 0 ? longestDelete : Math.Max(longestDelete, Ticks(table.Remove, id));
            }

            emptied = SettledResidentBytes() - baseline;
        }

        long longest = Math.Max(first.Max(), second.Max()), longestInBoth = first.Zip(second, Math.Min).Max();
        baseline = SettledResidentBytes();
        var dictionary = new PeerDictionary();
        double peerGrown = Grow(dictionary.Set, first, baseline);
        double peerSettled = Overhead(SettledResidentBytes() - baseline, dictionary.Count);
        GC.KeepAlive(dictionary);
        GC.KeepAlive(second);

        report.Add("Resident bytes per key beyond the payload, averaged over growth", $"{peerGrown:F1}", $"{grown:F1}");
        report.Add("… after a full collection, or a rebuild", $"{peerSettled:F1}", $"{rebuilt:F1}");
        report.Add("… by the table's own count", "", $"{counted:F1}");
        report.Add("Resident MiB before and after deleting 99% of keys", "", $"{full / (1 << 20):F0}, {emptied / (1 << 20):F1}");
        report.Add("Longest insert, ms", Milliseconds(first.Max()), Milliseconds(longest));
        report.Add("… taking each insert's lesser time in two identical runs", "", Milliseconds(longestInBoth));
        report.Add("Longest delete, ms", "", Milliseconds(longestDelete));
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
}
