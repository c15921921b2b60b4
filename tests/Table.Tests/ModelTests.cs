namespace DistCuckoo.Table.Tests;

public class ModelTests
{
    private static readonly double[] Loads = [0.5, 0.9, 0.97, 0.999];

    public static TheoryData<InsertionAlgorithm, double, bool, int> Tables => new()
    {
        { InsertionAlgorithm.Tuned, 0.982, true, 1 },
        { InsertionAlgorithm.Tuned, 0.982, false, 2 },
        { InsertionAlgorithm.Tuned, 0.9994, true, 3 },
        { InsertionAlgorithm.Tuned, 0.5, true, 4 },
        { InsertionAlgorithm.Advanced, 0.9994, true, 5 },
        { InsertionAlgorithm.Basic, 0.99, true, 6 },
        { InsertionAlgorithm.RandomWalk, 0.98, false, 7 },
    };

    [Theory]
    [MemberData(nameof(Tables))]
    public void Random_operations_agree_with_a_dictionary(InsertionAlgorithm algorithm, double maxLoad, bool maintains, int seed)
    {
        var options = new BubbleUpTableOptions { Algorithm = algorithm, MaxLoad = maxLoad, Seed = seed };
        using var subject = new ModelledTable(new HashedTable(options.ToSettings() with { MaintainsItself = maintains }));
        var random = new Random(seed);
        int checksMidRebuild = 0;

        // Waves that fill, churn and empty the table, at sizes from a few slots up.
        foreach (int keys in new[] { 10, 200, 12_000, 3000 })
        {
            foreach (int removePercent in new[] { 0, 50, 97, 20 })
            {
                for (int i = 0; i < Math.Max(keys * 2, 2000); i++)
                {
                    subject.Check(subject.Mutate(random, keys, removePercent));
                    int other = random.Next(keys);
                    subject.Table.Prefetch([subject.HashOf(other), 0]);
                    subject.Check(other);
                    if (random.Next(5000) == 0)
                    {
                        subject.Table.StartRebuild(Loads[random.Next(Loads.Length)]);
                    }

                    if (subject.Table.IsRebuilding && random.Next(300) == 0)
                    {
                        checksMidRebuild++;
                        subject.CheckAll();
                    }
                }

                subject.CheckAll();
            }
        }

        Assert.True(checksMidRebuild > 5);
    }

    [Theory]
    [InlineData(1, true)]
    [InlineData(2, false)]
    [InlineData(3, true)]
    public void Cursors_yield_each_lasting_key_exactly_once_under_any_writes(int seed, bool maintains)
    {
        const int Keys = 3000;
        using ModelledTable subject = maintains
            ? ModelledTable.Create(new BubbleUpTableOptions { Seed = seed })
            : ModelledTable.Shard(seed);
        var random = new Random(seed);
        var scans = new List<(TableCursor Cursor, HashSet<int> Due, int Pace)>();
        for (int finished = 0, turn = 0; finished < 30; turn++)
        {
            int id = subject.Mutate(random, Keys, removePercent: turn / 10_000 % 3 * 40);
            if (!subject.Model.ContainsKey(id))
            {
                scans.ForEach(scan => scan.Due.Remove(id));
            }

            if (random.Next(2000) == 0 && !subject.Table.IsRebuilding)
            {
                subject.Table.StartRebuild(0.97);
            }

            if (scans.Count < 3 && random.Next(500) == 0)
            {
                scans.Add((subject.Table.OpenCursor(), [.. subject.Model.Keys], random.Next(1, 12)));
            }

            foreach ((TableCursor Cursor, HashSet<int> Due, int Pace) scan in scans.Where(scan => turn % scan.Pace == 0).ToList())
            {
                if (scan.Cursor.TryNext(out Entry entry))
                {
                    subject.Check(entry);
                    Assert.True(scan.Due.Remove(ModelledTable.IdOf(entry.Key)), "A key came twice, or is new.");
                    continue;
                }

                Assert.Empty(scan.Due);
                scan.Cursor.Dispose();
                scans.Remove(scan);
                finished++;
            }
        }

        subject.CheckAll();
    }
}
