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
            + Grids(speed => $"{Thousands(speed.Rate)} ({Thousands(speed.Rates.Min())}–{Thousands(speed.Rates.Max())})"));
        output.WriteLine("Latency of a call in milliseconds, p50 / p99 / p99.9:\n\n"
            + Grids(speed => $"{speed.Milliseconds(50):0.00} / {speed.Milliseconds(99):0.0} / {speed.Milliseconds(99.9):0.0}"));
        output.WriteLine("Processor microseconds per key in the client / in the server / its disk bytes per byte set:\n\n"
            + Grids(speed => speed.Costs));
        output.WriteLine(Memory());
        Directory.CreateDirectory(plots);
        PlotMemory(Path.Combine(plots, "cluster-memory.png"));
        PlotSpeed(Path.Combine(plots, "cluster-speed.png"));
    }

    private MarkdownTable Targets()
    {
        var table = new MarkdownTable("", "Target", "Measured", "Met");
        foreach (Target target in Target.Of(field))
        {
            if (target.Measure() is { } measured)
            {
                table.Add(
                    target.Title,
                    $"{(target.IsCeiling ? "≤" : "≥")} {target.Bound}{target.Unit}",
                    $"{measured:0.00}{target.Unit}",
                    (target.IsCeiling ? measured <= target.Bound : measured >= target.Bound) ? "yes" : "**no**");
            }
        }

        return table;
    }

    private static string Thousands(double rate) => rate < 50_000 ? $"{rate / 1000:0.0}" : $"{rate / 1000:N0}";

    private static double? Ratio(Contender one, Contender other, Workload workload) => one.Rate(workload) / other.Rate(workload);

    /// <summary>A table for the peers, one for DistCuckoo's other set-ups, and one for the workloads of services.</summary>
    private string Grids(Func<Measurement, string> cell)
    {
        Contender[] peers = [field.Ours, field.Orleans, field.Redis, field.DurableRedis, field.Garnet, field.DurableGarnet];
        Contender[] services = [field.Services, field.RewritingRedis];
        return string.Join('\n', new[] { peers, [.. field.All.Except(peers).Except(services)], services }
            .Select(group => _ran.Intersect(group).ToArray()).Where(ran => ran.Length > 0).Select(ran => Grid(ran, cell)));
    }

    private static MarkdownTable Grid(Contender[] ran, Func<Measurement, string> cell)
    {
        var table = new MarkdownTable(["", .. ran.Select(contender => contender.Title)]);
        foreach (Workload workload in Workload.All.Where(workload => ran.Any(contender => contender.Speed.ContainsKey(workload))))
        {
            table.Add([workload.Title, .. ran.Select(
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
