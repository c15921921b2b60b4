using DistCuckoo.Table.Slots;
using static DistCuckoo.Table.InsertionAlgorithm;

namespace DistCuckoo.Table.Tests;

/// <summary>The paper's parameters, moves and counts.</summary>
public class AlgorithmTests
{
    [Theory]
    [InlineData(Basic, 0.99, 4, 0.5, 15, 15)]
    [InlineData(Basic, 0.9, 4, 0.5, 8, 8)]
    [InlineData(Advanced, 0.999, 3, 0.9, 8, 5)]
    [InlineData(Advanced, 0.99, 3, 0.9, 6, 3)]
    [InlineData(Tuned, 0.982, 4, 0.5, 5, 5)]
    [InlineData(Tuned, 0.6, 4, 0.5, 4, 4)]
    [InlineData(RandomWalk, 0.999, 4, 0.9, 8, 8)]
    public void D_follows_from_the_load(InsertionAlgorithm algorithm, double load, int core, double alpha, int d, int firstDMax)
    {
        using var table = new BubbleUpTable(new() { Algorithm = algorithm, MaxLoad = load, CoreSize = core, Alpha = alpha });
        Assert.Equal((d, firstDMax, 1), (table.GetStatistics().D, table.GetStatistics().DMax, table.GetStatistics().Phase));
    }

    [Theory]
    [InlineData(0.99, 2, 0.99, "core of 2 hashes")]
    [InlineData(0.99, 3, 0.5, "core of 3 hashes")]
    [InlineData(0.99, 4, 0.25, "core of 4 hashes")]
    [InlineData(0.99, 1, 0.5, "CoreSize")]
    [InlineData(0.99, 4, 0, "Alpha")]
    [InlineData(0.99, 4, double.NaN, "Alpha")]
    [InlineData(1, 4, 0.5, "MaxLoad")]
    [InlineData(double.NaN, 4, 0.5, "MaxLoad")]
    public void Parameters_that_cannot_work_are_refused_with_the_reason(double load, int core, double alpha, string reason)
    {
        var options = new BubbleUpTableOptions { Algorithm = Advanced, MaxLoad = load, CoreSize = core, Alpha = alpha };
        Assert.Contains(reason, Assert.Throws<ArgumentException>(() => new BubbleUpTable(options)).Message);
    }

    [Theory]
    [InlineData(Advanced)]
    [InlineData(Tuned)]
    public void Each_phase_starts_at_its_load_and_loses_no_key(InsertionAlgorithm algorithm)
    {
        const int Slots = 30_000;
        using var subject = new ModelledTable(new HashedTable(
            new TableSettings(CuckooParameters.Derive(algorithm, 0.9996, 3, 0.9), Seed: 1) { FixedSlots = Slots }));
        List<(int DMax, int Count)> starts = [];
        for (int id = 0; id < subject.Table.Slots.Capacity; id++)
        {
            int before = subject.Statistics.DMax;
            subject.Set(id, [(byte)id]);
            if (subject.Statistics.DMax != before)
            {
                starts.Add((subject.Statistics.DMax, id));
                subject.CheckAll();
            }
        }

        subject.CheckAll();
        Assert.Equal([(6, PhaseEnd(3)), (9, PhaseEnd(6))], starts);

        static int PhaseEnd(int dMax) => (int)Math.Ceiling(Slots * (1 - Math.Exp(0.9 - dMax)));
    }

    [Theory]
    [InlineData(Advanced, 0.99917, 2.3, 2.5)]
    [InlineData(RandomWalk, 0.99917, 4.4, 4.6)]
    [InlineData(Basic, 0.99, 11.1, 11.5)]
    public void A_full_table_has_the_expected_counts(InsertionAlgorithm algorithm, double load, double least, double most)
    {
        const int Slots = 100_000;
        var log = new ProbeLog();
        using CuckooSlots table = Fill(CuckooParameters.Derive(algorithm, load, 3, 0.9), Slots, log);
        double probes = Enumerable.Range(0, Slots).Where(p => table.Array[(uint)p].IsLive)
            .Average(p => table.DMax - ChoiceAt(table, p));

        Assert.Equal(0, table.Failures);
        Assert.InRange(probes, least, most);
        Assert.InRange(log.Probes.Distinct().Count() / (Slots * -Math.Log(1 - load)), 0.95, 1.05);
    }

    [Fact]
    public void The_basic_algorithm_makes_only_its_four_moves()
    {
        var log = new ProbeLog();
        using CuckooSlots table = Fill(CuckooParameters.Derive(Basic, 0.9, 2, 0.5), 50_000, log);
        int d = table.DMax, longest = 0;
        foreach (IGrouping<uint, (uint Hash, int Choice)> key in log.Probes.GroupBy(probe => probe.Hash))
        {
            ulong scrambled = table.Array.Scramble(key.Key);
            if (Enumerable.Range(0, d).DistinctBy(choice => table.Array.Position(scrambled, choice)).Count() == d)
            {
                // Up through the choices once each, then to and fro between the last two.
                Assert.True(key.Select((probe, i) => probe.Choice == (i < d ? i : d - 2 + ((i - d) % 2))).All(ok => ok));
                longest = Math.Max(longest, key.Count());
            }
        }

        Assert.True(longest > d);
    }

    [Fact]
    public void A_key_whose_first_position_is_also_a_core_one_goes_straight_to_the_core()
    {
        var log = new ProbeLog();
        using var table = new CuckooSlots(64, CuckooParameters.Derive(Advanced, 0.98, 4, 0.5), seed: 1, log);
        SlotArray slots = table.Array;
        uint hash = (uint)Enumerable.Range(1, 10_000).First(h =>
            slots.Position(slots.Scramble((uint)h), 0) == slots.Position(slots.Scramble((uint)h), 4));

        table.Add(new Slot(hash, 2));

        Assert.InRange(Assert.Single(log.Probes).Choice, 1, 4);
        Assert.Equal(4, slots.ChoiceOf(slots.Scramble(hash), slots.Position(slots.Scramble(hash), 0), 5));
    }

    [Theory]
    [InlineData(40)]
    [InlineData(300)]
    [InlineData(50_000)]
    public void The_unrolled_moves_make_the_same_choices_as_the_general_ones(int length)
    {
        CuckooParameters parameters = new BubbleUpTableOptions().ToSettings().Parameters;
        using CuckooSlots unrolled = Fill(parameters, length, log: null), general = Fill(parameters, length, new ProbeLog());
        Assert.All(Enumerable.Range(0, length), p => Assert.Equal(general.Array[(uint)p].Hash, unrolled.Array[(uint)p].Hash));
    }

    private static int ChoiceAt(CuckooSlots table, int position) =>
        table.Array.ChoiceOf(table.Array.Scramble(table.Array[(uint)position].Hash), (uint)position, table.DMax);

    private static CuckooSlots Fill(CuckooParameters parameters, int length, ProbeLog log)
    {
        var table = new CuckooSlots(length, parameters, seed: 1, log);
        for (uint hash = 1; hash <= table.Capacity; hash++)
        {
            table.Add(new Slot(hash, 2));
        }

        return table;
    }

    private sealed class ProbeLog : IProbeObserver
    {
        public List<(uint Hash, int Choice)> Probes { get; } = [];

        public void OnProbe(uint hash, int choice) => Probes.Add((hash, choice));
    }
}
