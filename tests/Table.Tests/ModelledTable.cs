using System.IO.Hashing;

namespace DistCuckoo.Table.Tests;

/// <summary>A table beside a Dictionary that says what it should hold. Every operation checks its own answer.</summary>
internal sealed class ModelledTable(HashedTable table, Func<int, uint> hash = null) : IDisposable
{
    public HashedTable Table => table;

    public Dictionary<int, (byte[] Value, long Stamp)> Model { get; } = [];

    public TableStatistics Statistics => table.GetStatistics();

    public static ModelledTable Create(BubbleUpTableOptions options, Func<int, uint> hash = null) =>
        new(new HashedTable(options.ToSettings()), hash);

    /// <summary>A table with the service's settings and a seed that repeats.</summary>
    public static ModelledTable Shard(long seed, int capacity = 0) => new(new HashedTable(
        new BubbleUpTableOptions { Seed = seed, Capacity = capacity }.ToSettings() with { MaintainsItself = false }));

    /// <summary>Key 0 is empty, and every 50th is near a length at which the header changes.</summary>
    public static byte[] KeyOf(int id)
    {
        byte[] key = new byte[id == 0 ? 0 : id % 100 == 0 ? 124 + (id % 7) : id % 50 == 0 ? 58 + (id % 7) : 4 + (id % 9)];
        BitConverter.TryWriteBytes(key, id);
        return key;
    }

    public static int IdOf(ReadOnlySpan<byte> key) => key.IsEmpty ? 0 : BitConverter.ToInt32(key);

    public uint HashOf(int id) => hash?.Invoke(id) ?? (uint)XxHash3.HashToUInt64(KeyOf(id));

    public void Set(int id, byte[] value, long stamp = 0)
    {
        Assert.True(Model.ContainsKey(id) != table.Set(HashOf(id), KeyOf(id), value, stamp));
        Model[id] = (value, stamp);
    }

    public void Fill(int count, int valueLength = 6)
    {
        for (int id = 0; id < count; id++)
        {
            Set(id, [.. Enumerable.Repeat((byte)id, valueLength)]);
        }
    }

    public void Remove(int id) => Assert.True(Model.Remove(id) == table.Remove(HashOf(id), KeyOf(id)));

    public void SetStamp(int id, long stamp)
    {
        bool exists = Model.TryGetValue(id, out (byte[] Value, long) entry);
        Assert.True(exists == table.SetStamp(HashOf(id), KeyOf(id), stamp));
        if (exists)
        {
            Model[id] = (entry.Value, stamp);
        }
    }

    /// <summary>One random operation on a key below <paramref name="keys"/>. Returns that key.</summary>
    public int Mutate(Random random, int keys, int removePercent)
    {
        int id = random.Next(keys), dice = random.Next(100);
        long stamp = random.Next(3) == 0 ? random.NextInt64(1L << 48) : 0;
        if (dice < removePercent)
        {
            Remove(id);
        }
        else if (dice % 10 == 0)
        {
            SetStamp(id, stamp);
        }
        else
        {
            byte[] value = new byte[random.Next(20_000) switch
            {
                0 => random.Next(700_000),
                < 5 => random.Next(65_530, 65_540),
                < 200 => random.Next(480, 520),
                < 2000 => random.Next(115, 140),
                _ => random.Next(24),
            }];
            random.NextBytes(value);
            Set(id, value, stamp);
        }

        return id;
    }

    public void FinishRebuild()
    {
        for (int steps = 0; table.StepRebuild(); steps++)
        {
            Assert.True(steps < 10_000_000, "The rebuild does not end.");
        }
    }

    public void Rebuild(double load)
    {
        table.StartRebuild(load);
        FinishRebuild();
    }

    public void Check(int id)
    {
        bool found = table.TryGet(HashOf(id), KeyOf(id), out Entry entry);
        Assert.True(Model.ContainsKey(id) == found);
        if (found)
        {
            Check(entry);
        }

        int matches = 0;
        foreach (Entry match in table.WithHash(HashOf(id)))
        {
            Assert.True(HashOf(id) == HashOf(IdOf(match.Key)));
            matches += IdOf(match.Key) == id ? 1 : 0;
        }

        Assert.True(matches == (found ? 1 : 0));
    }

    public void Check(Entry entry)
    {
        (byte[] value, long stamp) = Model[IdOf(entry.Key)];
        Assert.True(entry.Key.SequenceEqual(KeyOf(IdOf(entry.Key))) && entry.Value.SequenceEqual(value) && entry.Stamp == stamp);
    }

    public void CheckAll()
    {
        table.CheckIntegrity();
        Assert.Equal(Model.Count, table.Count);
        Assert.Equal(Model.Sum(pair => (long)KeyOf(pair.Key).Length + pair.Value.Value.Length), table.PayloadBytes);
        foreach (int id in Model.Keys)
        {
            Check(id);
        }
    }

    public void Dispose() => table.Dispose();
}
