using DistCuckoo.Bench.Reporting;
using DistCuckoo.Table.Slots;
using static DistCuckoo.Table.InsertionAlgorithm;

namespace DistCuckoo.Bench.Paper;

/// <summary>What happens as one table fills.</summary>
internal sealed class FillExperiments(int slots, long seed)
{
    // All four reach load 0.999.
    private static readonly CuckooParameters[] Contenders =
    [
        Shapes.WithD(Advanced, 8), Shapes.WithD(Tuned, 8, core: 4, alpha: 0.5), Shapes.Basic(0.9992), Shapes.WithD(RandomWalk, 8),
    ];

    public MarkdownTable WholeFills()
    {
        CuckooParameters[] shapes =
        [
            Shapes.WithD(Advanced, 5), Shapes.WithD(Advanced, 6), Shapes.WithD(Advanced, 8),
            Shapes.WithD(Advanced, 5, core: 4, alpha: 0.5), Shapes.WithD(Advanced, 5, core: 5, alpha: 0.25),
            Shapes.WithD(RandomWalk, 8), Shapes.Basic(0.99), Shapes.Default, Shapes.Default.ForWorkingLoad(0.999),
        ];
        return PointResult.Tabulate(shapes.Select(shape => PointResult.Measure(shape, slots, seed)));
    }

    public MarkdownTable InsertCost(string image)
    {
        double[] inverseGaps = [2, 4, 8, 16, 32, 64, 128, 256, 512, 1000];
        var chart = new Chart("Cost of an insert at load 1 − δ", "1/δ", "probes per insert") { LogX = true, LogY = true };
        var curves = new Curves(chart, "1/δ", inverseGaps, "N1");
        foreach (CuckooParameters shape in Contenders)
        {
            using var trial = new Trial(shape, slots, seed);
            curves.Add(shape.Name(), inverseGaps.Select(inverse =>
            {
                // The inserts while the share of free slots falls from 1.15 δ to 0.85 δ.
                trial.FillTo(1 - (1.15 / inverse));
                (long probes, int count) = (trial.Probes, trial.Table.Count);
                trial.FillTo(1 - (0.85 / inverse));
                return (double)(trial.Probes - probes) / (trial.Table.Count - count);
            }));
        }

        curves.Add("5/δ", inverseGaps.Select(inverse => 5 * inverse), isReference: true);
        return curves.Save(image);
    }

    public MarkdownTable HitProbes(string image)
    {
        double[] ds = [4, 5, 6, 7, 8, 9];
        var curves = new Curves(new Chart("Cost of a hit in a full table", "d", "probes per hit"), "d", ds, "F2");
        foreach (CuckooParameters shape in Contenders.Where(shape => shape.Algorithm != Basic))
        {
            // A random walk has no core of its own, and ignores this one.
            int core = Math.Min(shape.Core, 4);
            curves.Add(shape.Name(), ds.Select(d =>
                PointResult.Measure(Shapes.WithD(shape.Algorithm, (int)d, core, shape.Alpha), slots, seed).HitProbes));
        }

        return curves.Save(image);
    }

    public MarkdownTable CoreLoad(string image)
    {
        CuckooParameters shape = Shapes.WithD(Advanced, 9);
        var table = new MarkdownTable("Phase", "d_max", "Load at its end", "Core load at its end", "Probes per hit");
        using var trial = new Trial(shape, slots, seed);
        List<(double, double)> points = [];

        // Steps of a tenth in ln 1/δ, which land on the end of each phase at d_max − α.
        for (int tenths = 1; tenths <= 81; tenths++)
        {
            trial.FillTo(1 - Math.Exp(-tenths / 10.0));
            (double coreLoad, double hitProbes) = trial.Census();
            points.Add((tenths / 10.0, coreLoad));
            CuckooSlots now = trial.Table.Slots;
            if (tenths == (now.DMax * 10) - 9)
            {
                table.Add($"{now.Phase}", $"{now.DMax}", $"{trial.Load:F4}", $"{coreLoad:F3}", $"{hitProbes:F2}");
            }
        }

        var chart = new Chart("Core load by phase (d = 9, core 3, α = 0.9)", "ln 1/δ at load 1 − δ", "core keys per slot");
        chart.Add("core load", points);
        chart.AddReference("limit for 3 hashes", [(0, 0.918), (8.1, 0.918)]);
        chart.Save(image);
        return table;
    }

    public MarkdownTable FirstTimeProbes(string image)
    {
        double[] logs = [1, 2, 3, 4, 5, 6, 7];
        var chart = new Chart("First-time probes up to load 1 − ε", "ln 1/ε", "first-time probes per slot");
        var curves = new Curves(chart, "ln 1/ε", logs, "F3");
        foreach (CuckooParameters shape in Contenders)
        {
            using var trial = new Trial(shape, slots, seed, Trial.Counting.FirstTimeProbes);
            curves.Add(shape.Name(), logs.Select(log =>
            {
                trial.FillTo(1 - Math.Exp(-log));
                return (double)trial.FirstTimeProbes / slots;
            }));
        }

        curves.Add("predicted", logs, isReference: true);
        return curves.Save(image);
    }
}
