using System.Text;

namespace DistCuckoo.Faults.Recording;

/// <summary>The keys that give the shards their size: 16 bytes with values of 32, written once and read at the end.</summary>
internal static class BulkKeys
{
    private const int BatchSize = 10_000;

    public static async Task LoadAsync(IDistCuckooClient client, int count)
    {
        foreach (int[] batch in Enumerable.Range(0, count).Chunk(BatchSize))
        {
            await client.SetManyAsync([.. batch.Select(i => new KeyValuePair<Key, ReadOnlyMemory<byte>>(KeyOf(i), ValueOf(i)))]);
        }
    }

    /// <summary>Returns how many are missing or changed.</summary>
    public static async Task<int> CountWrongAsync(IDistCuckooClient client, int count)
    {
        int wrong = 0;
        foreach (int[] batch in Enumerable.Range(0, count).Chunk(BatchSize))
        {
            byte[]?[] values = await client.GetManyAsync([.. batch.Select(KeyOf)]);
            wrong += batch.Zip(values).Count(pair => !ValueOf(pair.First).AsSpan().SequenceEqual(pair.Second));
        }

        return wrong;
    }

    private static Key KeyOf(int index) => $"bulk{index:D12}";

    private static byte[] ValueOf(int index) => Encoding.ASCII.GetBytes($"{(ulong)index * 0x9E3779B97F4A7C15:x16}{index:D16}");
}
