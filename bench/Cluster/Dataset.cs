using System.Buffers.Binary;

namespace DistCuckoo.Bench.Cluster;

/// <summary>Keys of 16 bytes, and values that follow from their keys, so that every answer can be checked.</summary>
/// <param name="Count">How many keys there are.</param>
/// <param name="ValueBytes">A multiple of 8. Data sets of different value sizes share no key.</param>
/// <param name="Ttl">What every write gives its key, or null for no expiry.</param>
internal sealed record Dataset(int Count, int ValueBytes = 32, TimeSpan? Ttl = null)
{
    public const int KeyBytes = 16;

    public void WriteKey(int index, Span<byte> key)
    {
        BinaryPrimitives.WriteUInt64LittleEndian(key, Mix((ulong)index));
        BinaryPrimitives.WriteUInt64LittleEndian(key[8..], Mix(((ulong)ValueBytes << 32) + (ulong)index));
    }

    /// <summary>Values are pseudo-random bytes, so no server gains by compressing them.</summary>
    public static void WriteValue(ReadOnlySpan<byte> key, Span<byte> value)
    {
        ulong word = BinaryPrimitives.ReadUInt64LittleEndian(key);
        for (int at = 0; at < value.Length; at += 8)
        {
            BinaryPrimitives.WriteUInt64LittleEndian(value[at..], WordAt(word, at));
        }
    }

    /// <summary>Checks the length and both ends.</summary>
    public void Check(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        ulong word = BinaryPrimitives.ReadUInt64LittleEndian(key);
        if (value.Length != ValueBytes
            || BinaryPrimitives.ReadUInt64LittleEndian(value) != WordAt(word, 0)
            || BinaryPrimitives.ReadUInt64LittleEndian(value[^8..]) != WordAt(word, ValueBytes - 8))
        {
            throw new InvalidOperationException(
                $"Key {Convert.ToHexString(key)} came back with a wrong value of {value.Length} bytes.");
        }
    }

    private static ulong WordAt(ulong word, int at) => Mix(word + (ulong)at);

    private static ulong Mix(ulong value)
    {
        value = (value + 1) * 0x9E3779B97F4A7C15;
        value = (value ^ (value >> 32)) * 0xD6E8FEB86659FD93;
        return value ^ (value >> 32);
    }
}
