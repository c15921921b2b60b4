namespace DistCuckoo.Table.Tests;

public sealed class StampTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void A_sweep_finds_all_that_is_due_and_nothing_else_through_overwrites_reused_holes_and_compaction(int seed)
    {
        using var subject = ModelledTable.Create(new() { Seed = seed });
        var random = new Random(seed);
        int removed = 0;
        for (long now = 1; now <= 2000; now++)
        {
            for (int i = 0; i < 40; i++)
            {
                (int id, long stamp) = (random.Next(8000), random.Next(4) == 0 ? 0 : now + random.Next(1, 500));
                switch (random.Next(8))
                {
                    case 0:
                        subject.Remove(id);
                        break;
                    case 1:
                        subject.SetStamp(id, stamp);
                        break;
                    default:
                        subject.Set(id, new byte[random.Next(3) * random.Next(2) * 300], stamp);
                        break;
                }
            }

            removed += Sweep(subject, now, budget: random.Next(400));
            if (now % 100 == 0)
            {
                subject.Table.CheckIntegrity();
                removed += Sweep(subject, now, int.MaxValue);
                Assert.False(subject.Table.Due.MayFind(now));
                Assert.DoesNotContain(subject.Model.Values, entry => entry.Stamp > 0 && entry.Stamp <= now);
            }
        }

        Assert.InRange(removed, 5000, int.MaxValue);
        subject.CheckAll();
    }

    [Fact]
    public void A_sweep_reads_only_the_chunk_that_is_due()
    {
        using var subject = ModelledTable.Shard(seed: 1);
        for (int id = 0; id < 100_000; id++)
        {
            subject.Set(id, new byte[40], stamp: id == 70_000 ? 5 : 1000);
        }

        Assert.Equal(1, Sweep(subject, now: 5, budget: 15_000));
        Assert.False(subject.Table.Due.MayFind(999));
    }

    [Fact]
    public void A_stamp_takes_six_bytes_and_one_that_does_not_fit_them_is_refused()
    {
        using var subject = ModelledTable.Shard(seed: 1);
        subject.Set(0, []);
        long bare = subject.Table.CompactBytes;
        subject.SetStamp(0, (1L << 48) - 1);

        Assert.Equal(bare + 6, subject.Table.CompactBytes);
        Assert.Throws<ArgumentOutOfRangeException>(() => subject.SetStamp(0, 1L << 48));
        Assert.Throws<ArgumentOutOfRangeException>(() => subject.Set(1, [], -1));
        subject.CheckAll();
    }

    private static int Sweep(ModelledTable subject, long now, int budget)
    {
        int removed = 0;
        for (; subject.Table.Due.TryNext(now, ref budget, out Entry entry); removed++)
        {
            Assert.InRange(entry.Stamp, 1, now);
            subject.Check(entry);
            subject.Remove(ModelledTable.IdOf(entry.Key));
        }

        return removed;
    }
}
