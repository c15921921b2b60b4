using DistCuckoo.Bench.Reporting;
using DistCuckoo.Table;
using static DistCuckoo.Bench.Table.Workload;

namespace DistCuckoo.Bench.Table;

/// <summary>Whether speed and memory hold up under long runs of replacements, and of overwrites that change the size.</summary>
internal static class EnduranceBenchmark
{
    private const int Rounds = 20;

    public static MarkdownTable Run(int count)
    {
        var report = new MarkdownTable(
            "Over time", "ns each, rounds 2 to 6", "Rounds 16 to 20", "Memory against a fresh table, mean", "Peak");
        Replace(report, count / 16);
        Resize(report, Math.Max(count / 2500, 100));
        return report;
    }

    private static void Replace(MarkdownTable report, int count)
    {
        using var table = new BubbleUpTable(new() { Seed = Seed, Capacity = count });
        long[] ids = [.. Enumerable.Range(0, count).Select(id => (long)id)];
        Array.ForEach(ids, table.Set);
        var random = new Random(1);
        long next = count;
        Measure(report, $"20 n deletes and inserts, n = {count:N0}", table, () =>
        {
            ref long id = ref ids[random.Next(count)];
            table.Remove(id);
            table.Set(id = next++);
        });
    }

    private static void Resize(MarkdownTable report, int count)
    {
        using var table = new BubbleUpTable(new() { Seed = Seed, Capacity = count });
        byte[] bytes = new byte[1 << 20];
        var random = new Random(1);
        for (int id = 0; id < count; id++)
        {
            Overwrite(id);
        }

        Measure(report, $"20 n overwrites of 0 bytes to 1 MiB, n = {count:N0}", table, () => Overwrite(random.Next(count)));

        // Every power of two is as likely as any other.
        void Overwrite(int id)
        {
            Write(bytes, id);
            table.Set(bytes.AsSpan(0, KeyBytes), bytes.AsSpan(0, (int)Math.Pow(bytes.Length + 1, random.NextDouble()) - 1));
        }
    }

    // A fresh table of the same keys would take their present payload and the overhead that this one started with.
    private static void Measure(MarkdownTable report, string name, BubbleUpTable table, Action operation)
    {
        TableStatistics fresh = table.GetStatistics();
        double sum = 0, peak = 0;
        int samples = 0, interval = Math.Max(1, fresh.Count / 2000);
        double[] times = [.. Enumerable.Range(0, Rounds).Select(_ => NanosecondsEach(fresh.Count, Round))];
        Expect(fresh.Count, table.Count);
        report.Add(name, $"{times[1..6].Median():N0}", $"{times[^5..].Median():N0}", $"{sum / samples:F2}×", $"{peak:F2}×");

        void Round()
        {
            for (int i = 0; i < fresh.Count; i++)
            {
                operation();
                if (i % interval == 0)
                {
                    TableStatistics now = table.GetStatistics();
                    double ratio = (double)now.AllocatedBytes / (now.PayloadBytes + fresh.AllocatedBytes - fresh.PayloadBytes);
                    (sum, peak, samples) = (sum + ratio, Math.Max(peak, ratio), samples + 1);
                }
            }
        }
    }
}
