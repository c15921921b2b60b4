using DistCuckoo.Bench.Reporting;
using DistCuckoo.Table;
using DistCuckoo.Table.Slots;

namespace DistCuckoo.Bench.Paper;

/// <summary>The counts of one fill to the greatest load.</summary>
internal sealed record PointResult(
    string Algorithm, int Slots, int D, int Core, double? Alpha, int Phases,
    double Load, double CoreLoad, double HitProbes, double InsertProbes, int Failures)
{
    public static PointResult Measure(CuckooParameters parameters, int slots, long seed)
    {
        using var trial = new Trial(parameters, slots, seed);
        trial.FillTo();
        (double coreLoad, double hitProbes) = trial.Census();
        return new PointResult(
            parameters.Algorithm.ToString(), slots, parameters.D, parameters.Core,
            parameters.Algorithm == InsertionAlgorithm.Basic ? null : parameters.Alpha, trial.Table.Slots.Phase,
            trial.Load, coreLoad, hitProbes, (double)trial.Probes / trial.Table.Count, trial.Failures);
    }

    public static MarkdownTable Tabulate(params IEnumerable<PointResult> results)
    {
        var table = new MarkdownTable(
            "Algorithm", "d", "Core", "α", "Phases", "Load", "Core load", "Probes per hit", "Probes per insert", "Failures");
        foreach (PointResult r in results)
        {
            table.Add(
                r.Algorithm, $"{r.D}", $"{r.Core}", $"{r.Alpha}", $"{r.Phases}", $"{r.Load:F4}", $"{r.CoreLoad:F3}",
                $"{r.HitProbes:F2}", $"{r.InsertProbes:F1}", $"{r.Failures}");
        }

        return table;
    }
}
