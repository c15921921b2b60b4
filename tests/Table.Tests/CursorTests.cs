namespace DistCuckoo.Table.Tests;

public class CursorTests
{
    [Fact]
    public void A_cursor_ends_though_every_key_keeps_moving_and_new_ones_keep_coming()
    {
        using ModelledTable subject = ModelledTable.Create(new() { Seed = 1 });
        subject.Fill(200);
        using TableCursor cursor = subject.Table.OpenCursor();
        List<int> seen = [];
        while (seen.Count <= 200 && cursor.TryNext(out Entry entry))
        {
            seen.Add(ModelledTable.IdOf(entry.Key));
            subject.Fill(200 + seen.Count, valueLength: seen.Count % 2 * 40);
        }

        Assert.Equal(Enumerable.Range(0, 200), seen.Order());
    }

    [Fact]
    public void A_cursor_outlives_the_chunk_that_it_stands_in()
    {
        using ModelledTable subject = ModelledTable.Shard(seed: 1);
        subject.Fill(4, valueLength: 600_000);
        using TableCursor cursor = subject.Table.OpenCursor();
        Assert.True(cursor.TryNext(out _));
        subject.Remove(0);
        subject.Remove(3);
        subject.Set(1, [1]);

        List<int> rest = [];
        while (cursor.TryNext(out Entry entry))
        {
            subject.Check(entry);
            rest.Add(ModelledTable.IdOf(entry.Key));
        }

        Assert.Equal([2, 1], rest);
    }

    [Fact]
    public void A_cursor_of_a_disposed_table_throws_and_can_be_disposed()
    {
        ModelledTable subject = ModelledTable.Shard(seed: 1);
        subject.Fill(10);
        using TableCursor cursor = subject.Table.OpenCursor();
        subject.Dispose();
        Assert.Throws<ObjectDisposedException>(() => cursor.TryNext(out _));
    }
}
