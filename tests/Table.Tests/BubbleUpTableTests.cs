using static DistCuckoo.Table.Tests.ModelledTable;

namespace DistCuckoo.Table.Tests;

/// <summary>The public class, as its users call it.</summary>
public class BubbleUpTableTests
{
    [Theory]
    [InlineData(0.982, uint.MaxValue)]
    [InlineData(0.982, 0xFFFFu)]
    [InlineData(0.9, uint.MaxValue)]
    [InlineData(0.9994, uint.MaxValue)]
    public void Single_and_batched_calls_agree_with_a_dictionary(double maxLoad, uint hashMask)
    {
        KeyHash hash = key => (uint)System.IO.Hashing.XxHash3.HashToUInt64(key) & hashMask;
        using var table = new BubbleUpTable(new() { MaxLoad = maxLoad, Seed = 1, Hash = hashMask == ~0u ? null : hash });
        Dictionary<int, byte[]> model = [];
        var random = new Random(1);
        for (int round = 0; round < 150; round++)
        {
            int[] ids = Draw();
            byte[][] values = [.. ids.Select(id => KeyOf(id + round).Concat(new byte[random.Next(2) * 250]).ToArray())];
            int before = model.Count;
            ids.Zip(values).ToList().ForEach(pair => model[pair.First] = pair.Second);
            Assert.Equal(model.Count - before, table.SetMany(Keys(ids), [.. values.Select(v => (ReadOnlyMemory<byte>)v)]));
            Assert.All(Draw().Take(40), id => Assert.Equal(model.Remove(id), table.Remove(KeyOf(id))));

            ids = Draw();
            byte[][] found = new byte[ids.Length][];
            int hits = table.GetMany(Keys(ids), ref found, (ref byte[][] all, int i, ReadOnlySpan<byte> v) => all[i] = [.. v]);
            Assert.Equal(ids.Count(model.ContainsKey), hits);
            Assert.Equal(ids.Select(id => model.GetValueOrDefault(id)), found);
            Assert.Equal(found, ids.Select(id => table.Get(KeyOf(id))));
        }

        table.CheckIntegrity();
        foreach (EntryView entry in table)
        {
            Assert.True(model.Remove(IdOf(entry.Key), out byte[] value) && entry.Value.SequenceEqual(value));
            Assert.True(table.Remove(entry.Key));
        }

        Assert.Equal((0, 0), (model.Count, table.Count));

        int[] Draw() => [.. Enumerable.Range(0, random.Next(300)).Select(_ => random.Next(8000))];
        static ReadOnlyMemory<byte>[] Keys(int[] ids) => [.. ids.Select(id => (ReadOnlyMemory<byte>)KeyOf(id))];
    }

    [Fact]
    public void Keys_with_one_hash_are_told_apart_by_any_byte_and_by_length()
    {
        foreach (int length in Enumerable.Range(1, 70))
        {
            using var table = new BubbleUpTable(new() { Hash = _ => 9 });
            table.Set(new byte[length], new byte[length * 5]);
            Assert.Equal(length * 5, table.Get(new byte[length]).Length);
            Assert.False(table.ContainsKey(new byte[length + 1]) || table.ContainsKey(new byte[length - 1]));
            for (int i = 0; i < length; i++)
            {
                byte[] other = new byte[length];
                other[i] = 1;
                Assert.False(table.ContainsKey(other) || table.Remove(other));
            }
        }
    }

    [Theory]
    [InlineData(40)]
    [InlineData(700_000)]
    public void Spans_of_the_table_itself_can_be_stored(int length)
    {
        using var table = new BubbleUpTable(new() { Seed = 1 });
        byte[] expected = new byte[length];
        new Random(1).NextBytes(expected);
        table.Set("a"u8, expected);
        for (int i = 0; i < 20; i++)
        {
            // Cutting one byte keeps the record's size every other time, so this overwrites both in place and by moving.
            table.TryGetValue("a"u8, out ReadOnlySpan<byte> value);
            table.Set("a"u8, value[1..]);
            table.TryGetValue("a"u8, out value);
            table.Set(value[..8], value);
            expected = expected[1..];
            Assert.True(expected.AsSpan().SequenceEqual(table.Get("a"u8)));
            Assert.True(expected.AsSpan().SequenceEqual(table.Get(expected.AsSpan(0, 8))));
        }
    }

    [Fact]
    public void A_batch_lookup_stays_right_when_its_callback_rebuilds_the_table()
    {
        using var table = new BubbleUpTable(new() { Seed = 1, Capacity = 100_000 });
        ReadOnlyMemory<byte>[] keys = [.. Enumerable.Range(0, 100).Select(id => (ReadOnlyMemory<byte>)KeyOf(id))];
        table.SetMany(keys, keys);
        int unused = 0;
        Assert.Equal(50, table.GetMany(keys, ref unused, (ref int _, int i, ReadOnlySpan<byte> value) =>
        {
            Assert.Equal(i, IdOf(value));
            table.Remove(KeyOf(i + 1));
            table.Rebuild(0.9);
        }));
    }

    [Fact]
    public void The_longest_key_fits_and_bad_arguments_leave_no_trace()
    {
        using var table = new BubbleUpTable();
        table.Set(new byte[BubbleUpTable.MaxKeyLength], new byte[16 << 20]);
        Assert.Throws<ArgumentOutOfRangeException>(() => table.Set(new byte[BubbleUpTable.MaxKeyLength + 1], []));
        byte[] tooLong = GC.AllocateUninitializedArray<byte>(BubbleUpTable.MaxValueLength + 1);
        Assert.Throws<ArgumentOutOfRangeException>(() => table.Set([], tooLong));
        Assert.Throws<ArgumentOutOfRangeException>(() => table.SetMany([new byte[1]], []));
        Assert.Throws<ArgumentOutOfRangeException>(() => table.Rebuild(1));
        Assert.Throws<ArgumentOutOfRangeException>(() => new BubbleUpTable(new() { Capacity = -1 }));
        Assert.Equal((1, 16 << 20), (table.Count, table.Get(new byte[BubbleUpTable.MaxKeyLength]).Length));
    }

    [Fact]
    public void Use_after_dispose_throws()
    {
        var table = new BubbleUpTable(new() { Capacity = 100_000 });
        table.Set("a"u8, "b"u8);
        table.StartRebuild(0.5);
        table.Dispose();
        table.Dispose();
        int state = 0;
        Action[] uses =
        [
            () => table.Get("a"u8), () => table.Set("a"u8, []), () => table.Remove("a"u8), () => table.GetEnumerator(),
            () => table.SetMany([new byte[1]], [new byte[1]]), () => table.Rebuild(0.9), () => table.ContinueRebuild(),
            () => table.GetMany([new byte[1]], ref state, (ref int _, int _, ReadOnlySpan<byte> _) => { }),
            () => table.GetStatistics(),
        ];
        Assert.All(uses, use => Assert.Throws<ObjectDisposedException>(use));
    }

    [Fact]
    public void Lookups_and_overwrites_allocate_nothing()
    {
        using var table = new BubbleUpTable(new() { Seed = 1, Capacity = 1000 });
        ReadOnlyMemory<byte>[] keys = [.. Enumerable.Range(0, 1000).Select(id => (ReadOnlyMemory<byte>)KeyOf(id))];
        long allocated = 0;
        for (int round = 0; round < 3; round++)
        {
            allocated = GC.GetAllocatedBytesForCurrentThread();
            table.SetMany(keys, keys);
            table.GetMany(keys, ref round, static (ref int _, int _, ReadOnlySpan<byte> _) => { });
            table.ContainsKey(keys[1].Span);
            table.ContainsKey("absent"u8);
            allocated = GC.GetAllocatedBytesForCurrentThread() - allocated;
        }

        Assert.Equal(0, allocated);
    }
}
