namespace DistCuckoo.Table.Tests;

public class RebuildTests
{
    [Theory]
    [InlineData(600, 0.97, 5)]
    [InlineData(3000, 0.97, 5)]
    [InlineData(3000, 0.5, 4)]
    [InlineData(20_000, 0.999, 8)]
    public void A_rebuild_reaches_its_load_sheds_all_waste_and_leaves_room(int keys, double load, int d)
    {
        for (int seed = 0; seed < 30_000 / keys; seed++)
        {
            using ModelledTable subject = ModelledTable.Shard(seed);
            subject.Fill(keys * 2);
            Enumerable.Range(0, keys).ToList().ForEach(id => subject.Remove(id * 2));
            subject.FinishRebuild();

            subject.Table.StartRebuild(load);
            for (double progress = 0; subject.Table.StepRebuild(); progress = subject.Table.RebuildProgress)
            {
                Assert.InRange(subject.Table.RebuildProgress, progress, 1);
            }

            TableStatistics after = subject.Statistics;
            Assert.InRange(after.Load, load, load + 0.002);
            Assert.Equal((d, 0, 0, 0), (after.D, after.Tombstones, after.DeadBytes, after.Overflow));
            Assert.False(subject.Table.WantsRebuild);
            subject.Set(keys * 2, []);
            Assert.True(subject.Statistics.Failures > after.Failures || !subject.Table.IsRebuilding);
            subject.CheckAll();
        }
    }

    [Fact]
    public void A_rebuilt_table_of_short_entries_takes_under_12_bytes_for_each()
    {
        using ModelledTable subject = ModelledTable.Shard(seed: 1);
        subject.Fill(41_000);
        subject.Rebuild(0.97);
        Assert.InRange((subject.Table.AllocatedBytes - subject.Table.PayloadBytes) / 41_000.0, 10, 12);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(15)]
    [InlineData(100)]
    [InlineData(30_000)]
    public void A_table_sized_in_advance_neither_grows_nor_shrinks_as_it_fills(int keys)
    {
        using ModelledTable subject = ModelledTable.Create(new() { Capacity = keys, Seed = 1 });
        int slots = subject.Statistics.Slots;
        subject.Fill(keys);
        Assert.Equal((slots, false), (subject.Statistics.Slots, subject.Table.IsRebuilding));
        Assert.InRange(slots, keys, (keys / 0.97) + 16);
    }

    [Fact]
    public void Staggered_tables_grow_at_different_sizes()
    {
        int[] sizes = [.. Enumerable.Range(0, 8).Select(i =>
        {
            using var subject = new ModelledTable(HashedTable.ForShard(0, i / 8.0));
            subject.Fill(20_000);
            return subject.Statistics.Slots;
        })];
        Assert.Equal(8, sizes.Distinct().Count());
    }

    [Fact]
    public void A_key_that_comes_back_revives_its_tombstone()
    {
        using ModelledTable subject = ModelledTable.Shard(seed: 1, capacity: 5000);
        subject.Fill(4000);
        Enumerable.Range(0, 1000).ToList().ForEach(subject.Remove);
        Assert.Equal(1000, subject.Statistics.Tombstones);

        subject.Fill(1000, valueLength: 9);

        Assert.Equal((0, 0), (subject.Statistics.Tombstones, subject.Statistics.Rebuilds));
        subject.CheckAll();
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Endless_replacements_keep_the_load_and_the_memory_bounded(bool maintains)
    {
        const int Keys = 10_000;
        using ModelledTable subject = maintains
            ? ModelledTable.Create(new() { Capacity = Keys, Seed = 1 })
            : ModelledTable.Shard(seed: 1, Keys);
        byte[] value = new byte[38];
        subject.Fill(Keys, value.Length);
        long fresh = subject.Table.AllocatedBytes;
        for (int id = 0; id < 20 * Keys; id++)
        {
            subject.Remove(id);
            subject.Set(Keys + id, value);
            TableStatistics now = subject.Statistics;
            Assert.True(subject.Table.Slots.Occupied <= 0.982 * now.Slots && now.AllocatedBytes <= 1.3 * fresh);
        }

        Assert.InRange(subject.Statistics.Rebuilds, 100, 200);
        subject.CheckAll();
    }

    [Fact]
    public void Overwrites_of_changing_sizes_keep_the_memory_near_the_payload()
    {
        using ModelledTable subject = ModelledTable.Create(new() { Seed = 1 });
        var random = new Random(1);
        for (int i = 0; i < 3000; i++)
        {
            subject.Set(i < 300 ? i : random.Next(300), new byte[(int)Math.Pow((1 << 20) + 1, random.NextDouble()) - 1]);
            Assert.True(i < 300 || subject.Table.AllocatedBytes <= 1.3 * subject.Table.PayloadBytes);
        }

        subject.CheckAll();
    }

    [Fact]
    public void A_shard_only_reports_waste_and_a_rebuild_frees_what_it_said()
    {
        using ModelledTable subject = ModelledTable.Shard(seed: 1, capacity: 30_000);
        subject.Fill(30_000, valueLength: 40);
        Assert.False(subject.Table.WantsRebuild);
        Enumerable.Range(0, 30_000).Where(id => id % 10 != 0).ToList().ForEach(subject.Remove);
        Assert.Equal((true, false, 0), (subject.Table.WantsRebuild, subject.Table.IsRebuilding, subject.Statistics.Rebuilds));
        (long before, long promised) = (subject.Table.AllocatedBytes, subject.Table.ReclaimableBytes);

        subject.Rebuild(0.97);

        Assert.InRange(before - subject.Table.AllocatedBytes, promised * 0.9, promised * 1.1);
        subject.CheckAll();
    }

    [Fact]
    public void A_rebuild_that_inserts_overtake_starts_again_larger()
    {
        using ModelledTable subject = ModelledTable.Shard(seed: 1);
        subject.Fill(20_000);
        subject.Table.StartRebuild(0.999);
        bool sawThreeTables = false;
        for (int id = 20_000; subject.Table.IsRebuilding; id++)
        {
            subject.Set(id, []);
            if (!sawThreeTables && subject.Table.Slots.Older?.Older is not null)
            {
                sawThreeTables = true;
                subject.Remove(19_999);
                subject.CheckAll();
            }
        }

        Assert.True(sawThreeTables);
        subject.CheckAll();
    }
}
