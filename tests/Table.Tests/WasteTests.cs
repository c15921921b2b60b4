namespace DistCuckoo.Table.Tests;

public sealed class WasteTests
{
    [Theory]
    [InlineData(50_000, true, false)]
    [InlineData(50_000, true, true)]
    [InlineData(530_000, false, false)]
    [InlineData(530_000, false, true)]
    public void Large_records_that_come_and_go_between_tiny_ones_leave_no_room_behind(int size, bool deletes, bool enumerates)
    {
        // With few chunks to have, one for each tiny key would soon fill the table.
        using var table = new HashedTable(new BubbleUpTableOptions { Seed = 1 }.ToSettings() with { MaxChunks = 512 });
        using TableCursor cursor = enumerates ? table.OpenCursor() : null;
        byte[] large = new byte[size + 100];
        for (int id = 1; id <= 600; id++)
        {
            table.Set((uint)id * 2654435761, BitConverter.GetBytes(id), "tiny value, in all"u8, 0);
            table.Set(0, "large"u8, large.AsSpan(0, size + (id % 50 * 2)), 0);
            Assert.True(!deletes || table.Remove(0, "large"u8));
        }

        Assert.InRange(table.AllocatedBytes - table.PayloadBytes, 0, 160_000);
        table.CheckIntegrity();
    }

    [Fact]
    public void A_rebuild_leaves_no_reason_for_another_whatever_the_sizes()
    {
        var random = new Random(1);
        for (int round = 0; round < 60; round++)
        {
            using var subject = ModelledTable.Shard(round);
            int largest = random.Next(6, 20);
            for (int id = random.Next(1, 60); id > 0; id--)
            {
                subject.Set(id, new byte[random.Next(1 << random.Next(largest / 2, largest + 1))]);
            }

            subject.Rebuild(0.97);
            subject.Rebuild(0.97);
            Assert.False(subject.Table.WantsRebuild);
        }
    }

    [Theory]
    [InlineData(InsertionAlgorithm.Tuned, 0.5)]
    [InlineData(InsertionAlgorithm.Tuned, 0.999)]
    [InlineData(InsertionAlgorithm.Advanced, 0.95)]
    [InlineData(InsertionAlgorithm.Advanced, 0.999)]
    [InlineData(InsertionAlgorithm.Basic, 0.5)]
    [InlineData(InsertionAlgorithm.Basic, 0.999)]
    public void A_table_keeps_the_shape_of_its_last_rebuild_as_it_grows(InsertionAlgorithm algorithm, double load)
    {
        var shape = new TableShape(algorithm, load);
        using var subject = ModelledTable.Shard(seed: 1);
        subject.Fill(5000);
        subject.Table.StartRebuild(shape);
        subject.FinishRebuild();
        Assert.Equal(load, subject.Statistics.Load, tolerance: 0.0005);

        subject.Fill(12_000);
        subject.FinishRebuild();
        Assert.Equal(shape.Parameters, subject.Table.Slots.Parameters);
        subject.CheckAll();
    }
}
