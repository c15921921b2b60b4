namespace DistCuckoo.Bench.Cluster;

/// <summary>One caller's buffers, which it refills for each call, and the calls of one client library on them.</summary>
internal abstract class Caller(Dataset data, int batch)
{
    public byte[][] Keys { get; } = [.. Enumerable.Range(0, batch).Select(_ => new byte[Dataset.KeyBytes])];

    public byte[][] Values { get; } = [.. Enumerable.Range(0, batch).Select(_ => new byte[data.ValueBytes])];

    protected Dataset Data => data;

    public void Choose(int slot, int index, bool toWrite)
    {
        data.WriteKey(index, Keys[slot]);
        if (toWrite)
        {
            Dataset.WriteValue(Keys[slot], Values[slot]);
        }
    }

    /// <summary>Reads the chosen keys, and checks what comes back.</summary>
    public abstract ValueTask ReadAsync();

    public abstract ValueTask WriteAsync();
}
