using DistCuckoo.Bench.Reporting;
using ScottPlot;

namespace DistCuckoo.Bench.Cluster;

/// <summary>Prints what was measured as Markdown, and plots it. A row whose servers did not run is left out.</summary>
internal sealed class ClusterReport(Field field)
{
    private readonly Contender[] _ran = [.. field.All.Where(contender => contender.Speed.Count > 0)];

    public void Write(TextWriter output, string plots)
    {
        output.WriteLine(Targets());
        output.WriteLine("Thousands of keys per second, the median round (and the slowest and fastest):\n\n"
            + Grid(speed => $"{Thousands(speed.Rate)} ({Thousands(speed.Rates.Min())}–{Thousands(speed.Rates.Max())})"));
        output.WriteLine("Latency of a call in milliseconds, p50 / p99 / p99.9:\n\n"
            + Grid(speed => $"{speed.Milliseconds(50):0.00} / {speed.Milliseconds(99):0.0} / {speed.Milliseconds(99.9):0.0}"));
        output.WriteLine(Memory());
        Directory.CreateDirectory(plots);
        PlotMemory(Path.Combine(plots, "cluster-memory.png"));
        PlotSpeed(Path.Combine(plots, "cluster-speed.png"));
    }

    private MarkdownTable Targets()
    {
        var table = new MarkdownTable("", "Target", "Measured", "Met");
        Contender ours = field.Ours;
        Contender tenfold = field.Tenfold;
        AtMost("Resident bytes added per key", ours.BytesPerKey(field.FewKeys, field.ManyKeys), 62, "");
        AtMost("Whole process against Redis", ours.Bytes(field.ManyKeys) / field.Redis.Bytes(field.ManyKeys), 0.55);
        AtMost("Whole process against Garnet", ours.Bytes(field.ManyKeys) / field.Garnet.Bytes(field.ManyKeys), 0.9);
        AtLeast($"{Workload.Get.Title}, against the faster peer", ours.Rate(Workload.Get) / FasterPeer(Workload.Get), 2);
        AtLeast(
            $"{Workload.GetMany.Title}, against the faster peer",
            ours.Rate(Workload.GetMany) / FasterPeer(Workload.GetMany),
            1.2);
        AtLeast($"{Workload.Set.Title}, against Redis with fsync always", Ratio(ours, field.DurableRedis, Workload.Set), 1.2);
        AtLeast("The same on PostgreSQL", Ratio(field.OnPostgres, field.DurableRedis, Workload.Set), 0.7);
        AtLeast(
            $"{Workload.SetMany.Title}, against Redis with fsync always", Ratio(ours, field.DurableRedis, Workload.SetMany), 1.2);
        AtLeast($"{Workload.LoneGet.Title}, against an empty Orleans call", Ratio(ours, field.Orleans, Workload.LoneGet), 0.85);
        AtMost("Time to restart, against Redis", ours.RestartSeconds / field.Redis.RestartSeconds, 1);
        AtMost(
            "10× the keys: memory added per key",
            tenfold.BytesPerKey(field.FewKeys, field.TenfoldKeys) / tenfold.BytesPerKey(field.FewKeys, field.Keys),
            1.05);
        AtLeast(
            "10× the keys: throughput, in the worst workload",
            Workload.Main.Min(workload => Ratio(tenfold, ours, workload)),
            0.7);
        return table;

        void AtMost(string title, double? measured, double target, string unit = "×") =>
            Add(title, measured, $"≤ {target}", unit, measured <= target);

        void AtLeast(string title, double? measured, double target) =>
            Add(title, measured, $"≥ {target}", "×", measured >= target);

        void Add(string title, double? measured, string target, string unit, bool met)
        {
            if (measured is not null)
            {
                table.Add(title, target + unit, $"{measured:0.00}{unit}", met ? "yes" : "**no**");
            }
        }
    }

    private static string Thousands(double rate) => rate < 50_000 ? $"{rate / 1000:0.0}" : $"{rate / 1000:N0}";

    private static double? Ratio(Contender one, Contender other, Workload workload) => one.Rate(workload) / other.Rate(workload);

    private double? FasterPeer(Workload workload) =>
        new[] { field.Redis, field.DurableRedis, field.Garnet, field.DurableGarnet }.Max(peer => peer.Rate(workload));

    private MarkdownTable Grid(Func<Measurement, string> cell)
    {
        var table = new MarkdownTable(["", .. _ran.Select(contender => contender.Title)]);
        foreach (Workload workload in Workload.All.Where(
            workload => _ran.Any(contender => contender.Speed.ContainsKey(workload))))
        {
            table.Add([workload.Title, .. _ran.Select(
                contender => contender.Speed.TryGetValue(workload, out Measurement? speed) ? cell(speed) : "")]);
        }

        return table;
    }

    private MarkdownTable Memory()
    {
        var table = new MarkdownTable("", "Keys", "Resident MiB", "Bytes added per key", "Restart, s");
        foreach (Contender contender in field.All.Where(
            contender => contender.Resident.Count > 0 || contender.RestartSeconds is not null))
        {
            int most = contender.Resident.Keys.LastOrDefault();
            table.Add(
                contender.Title,
                $"{most:N0}",
                $"{contender.Bytes(most) / (1 << 20):N0}",
                $"{contender.BytesPerKey(field.FewKeys, most):0.0}",
                $"{contender.RestartSeconds:0.00}");
        }

        return table;
    }

    private void PlotMemory(string path)
    {
        var chart = new Chart("Resident memory, keys of 16 bytes with values of 32", "Millions of keys", "MiB");
        Contender[] measured = [.. field.All.Where(contender => contender.MeasuresMemory && contender.Resident.Count > 0)];
        foreach (Contender contender in measured)
        {
            chart.Add(contender.Title, contender.Resident.Select(point => (point.Key / 1e6, (double)(point.Value >> 20))));
        }

        if (measured.Length > 0)
        {
            chart.Save(path);
        }
    }

    private void PlotSpeed(string path)
    {
        Contender[] bars = [.. _ran.Intersect([field.Redis, field.DurableRedis, field.Garnet, field.DurableGarnet])];
        Workload[] groups = [.. Workload.All.Where(field.Ours.Speed.ContainsKey).Reverse()];
        if (bars.Length == 0 || groups.Length == 0)
        {
            return;
        }

        using var plot = new Plot();
        foreach ((int place, Contender peer) in bars.Index())
        {
            var series = plot.Add.Bars(
                groups.Select((_, group) => group + 0.3 - (place * 0.2)).ToArray(),
                groups.Select(workload => Math.Log2(Ratio(field.Ours, peer, workload) ?? 1)).ToArray());
            (series.Horizontal, series.LegendText) = (true, peer.Title);
            series.Bars.ForEach(bar => (bar.Size, bar.LineWidth) = (0.2, 0));
        }

        plot.Add.VerticalLine(0, color: Colors.Black);
        plot.Axes.Left.SetTicks([.. groups.Select((_, group) => (double)group)], [.. groups.Select(workload => workload.Title)]);
        plot.Axes.Bottom.TickGenerator = new ScottPlot.TickGenerators.NumericAutomatic
        {
            IntegerTicksOnly = true,
            LabelFormatter = power => $"{Math.Pow(2, power):0.###}×",
        };
        plot.Title("DistCuckoo's throughput over each peer's (right of the line, it wins)");
        plot.ShowLegend(Edge.Right);
        plot.SavePng(path, 1000, 620);
    }
}
