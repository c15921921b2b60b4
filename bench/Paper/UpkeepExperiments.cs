using DistCuckoo.Bench.Reporting;
using DistCuckoo.Bench.Table;
using DistCuckoo.Table;
using DistCuckoo.Table.Slots;
using static DistCuckoo.Table.InsertionAlgorithm;

namespace DistCuckoo.Bench.Paper;

/// <summary>Failures, deletes and rebuilds, and what the default's departures from the paper gain.</summary>
internal sealed class UpkeepExperiments(int slots, long seed)
{
    private const int Fills = 400, Shards = 16;

    public MarkdownTable FailureRate(string image)
    {
        double[] sizes = [64, 256, 1024, 2048, 4096, 8192];
        var chart = new Chart($"Fills with a failed walk, of {Fills}", "slots", "% of fills") { LogX = true };
        var curves = new Curves(chart, "Slots", sizes, "F2");
        foreach (CuckooParameters shape in new[] { Shapes.WithD(Advanced, 5), Shapes.Default, Shapes.Basic(0.99) })
        {
            curves.Add(shape.Name(), sizes.Select(size => 100.0 * Enumerable.Range(0, Fills).Count(fill =>
            {
                using var trial = new Trial(shape, (int)size, (seed * Fills) + fill, Trial.Counting.Evictions);
                trial.FillTo();
                return trial.Failures > 0;
            }) / Fills));
        }

        return curves.Save(image);
    }

    public MarkdownTable Deletes(string image)
    {
        const double Alpha = 0.5;
        double[] inverses = [5, 10, 20, 50, 100, 200, 500];
        var chart = new Chart("Cost of a delete and an insert at load 1 − ε", "1/ε", "probes") { LogX = true, LogY = true };
        var curves = new Curves(chart, "1/ε", inverses, "N0");
        foreach (InsertionAlgorithm algorithm in new[] { Advanced, Tuned })
        {
            CuckooParameters[] shapes =
                [.. inverses.Select(inverse => CuckooParameters.Derive(algorithm, 1 - (Math.Exp(-Alpha) / inverse), 4, Alpha))];
            curves.Add(shapes[0].Name(), shapes.Zip(inverses, (shape, x) => ProbesPerReplacement(shape, 1 - (1 / x))));
        }

        curves.Add("10 (1/ε) ln 1/ε", inverses.Select(inverse => 10 * inverse * Math.Log(inverse)), isReference: true);
        return curves.Save(image);
    }

    public MarkdownTable RebuildMemory(string image)
    {
        var table = new MarkdownTable("Rebuild", "MiB before", "Peak", "After", "Peak above the start, in shards");
        var chart = new Chart($"Memory while {Shards} shards are rebuilt", "% of the work", "MiB above the start");
        foreach ((string name, int atOnce) in new[] { ("one shard at a time", 1), ("all at once", Shards) })
        {
            double[] mebibytes = [.. TraceRebuild(atOnce).Select(bytes => bytes / 1048576.0)];
            double start = mebibytes[0], peak = mebibytes.Max();
            table.Add(name, $"{start:F1}", $"{peak:F1}", $"{mebibytes[^1]:F1}", $"{(peak - start) / (start / Shards):F2}");
            chart.Add(name, mebibytes.Select((held, step) => (100.0 * step / mebibytes.Length, held - start)));
        }

        chart.Save(image);
        return table;
    }

    public MarkdownTable Departures()
    {
        CuckooParameters paper = CuckooParameters.Derive(Advanced, Shapes.Default.MaxLoad, 4, 0.5);
        (string Name, CuckooParameters Shape)[] steps =
        [
            ("advanced, core 3, α = 0.9", Shapes.WithD(Advanced, 5)),
            ("advanced, core 4, α = 0.5", paper),
            ("… looking at the core before evicting", paper with { LooksAhead = true }),
            ("… and with walks that take turns: the default", Shapes.Default),
        ];
        Trial[] trials = [.. steps.Select(step => new Trial(step.Shape, slots * 4, seed, Trial.Counting.Evictions))];
        double[] times = new double[trials.Length];

        // The tables take turns, so that a slow spell of the machine hits all.
        for (int percent = 1; percent <= 97; percent++)
        {
            for (int i = 0; i < trials.Length; i++)
            {
                times[i] += Workload.NanosecondsEach((int)(slots * 4 * 0.97), () => trials[i].FillTo(percent / 100.0));
            }
        }

        var table = new MarkdownTable("d = 5, filled to 0.97", "Evictions per insert", "ns per insert", "Probes per hit");
        for (int i = 0; i < trials.Length; i++)
        {
            using Trial trial = trials[i];
            double evictions = (double)trial.Evictions / trial.Table.Count;
            table.Add(steps[i].Name, $"{evictions:F2}", $"{times[i]:F0}", $"{trial.Census().HitProbes:F2}");
        }

        return table;
    }

    // Measured over three whole cycles, each ending with its rebuild.
    private double ProbesPerReplacement(CuckooParameters shape, double load)
    {
        using var trial = new Trial(shape, slots / 5, seed);
        trial.FillTo(load);
        long[] keys = [.. Enumerable.Range(0, trial.Table.Count).Select(key => (long)key)];
        var random = new SplitMix((ulong)seed);
        long probes = trial.Probes, replacements = 0;
        for (long end = trial.Table.GetStatistics().Rebuilds + 3; trial.Table.GetStatistics().Rebuilds < end; replacements++)
        {
            ref long key = ref keys[random.Next(keys.Length)];
            trial.Remove(key);
            key = trial.Insert();
        }

        return (double)(trial.Probes - probes) / replacements;
    }

    // Shards of 48-byte entries that have lost a twentieth of their keys, and the bytes that they hold after each slice.
    private List<long> TraceRebuild(int atOnce)
    {
        HashedTable[] shards = [.. Enumerable.Range(0, Shards).Select(_ => HashedTable.ForShard(slots * 4 / Shards, stagger: 0))];
        byte[] value = new byte[Workload.PayloadBytes - sizeof(long)];
        for (long key = 0; key < slots * 4 / Shards * Shards; key++)
        {
            shards[key % Shards].Set(Trial.Hash(key, seed), Trial.Bytes(in key), value, stamp: 0);
        }

        for (long key = 0; key < slots * 4; key += 19)
        {
            shards[key % Shards].Remove(Trial.Hash(key, seed), Trial.Bytes(in key));
        }

        List<long> held = [shards.Sum(shard => shard.AllocatedBytes)];
        foreach (HashedTable[] group in shards.Chunk(atOnce))
        {
            Array.ForEach(group, shard => shard.StartRebuild(0.97));
            while (group.Any(shard => shard.IsRebuilding))
            {
                Array.ForEach(group, shard => shard.ContinueRebuild());
                held.Add(shards.Sum(shard => shard.AllocatedBytes));
            }
        }

        held.Add(shards.Sum(shard => shard.AllocatedBytes));
        Array.ForEach(shards, shard => shard.Dispose());
        return held;
    }
}
