using System.Diagnostics;
using System.Runtime.InteropServices;
using DistCuckoo.Table;
using DistCuckoo.Table.Slots;

namespace DistCuckoo.Bench.Table;

/// <summary>Keys of 16 bytes and values of 32, made from a number.</summary>
internal static class Workload
{
    public const int KeyBytes = 16, ValueBytes = 32, PayloadBytes = KeyBytes + ValueBytes;
    public const long Seed = 1;

    /// <summary>Fills the first 16 bytes of a key or value. Both start with their number, so a lookup can be checked.</summary>
    public static void Write(Span<byte> keyOrValue, long id)
    {
        MemoryMarshal.Write(keyOrValue, id);
        MemoryMarshal.Write(keyOrValue[8..], new SplitMix((ulong)id).Next());
    }

    public static void Set(this BubbleUpTable table, long id)
    {
        Span<byte> value = stackalloc byte[ValueBytes];
        Write(value, id);
        table.Set(value[..KeyBytes], value);
    }

    public static void Remove(this BubbleUpTable table, long id)
    {
        Span<byte> key = stackalloc byte[KeyBytes];
        Write(key, id);
        Expect(1, table.Remove(key) ? 1 : 0);
    }

    public static long IdOf(ReadOnlySpan<byte> keyOrValue) => MemoryMarshal.Read<long>(keyOrValue);

    public static double NanosecondsEach(int operations, Action run)
    {
        long start = Stopwatch.GetTimestamp();
        run();
        return Stopwatch.GetElapsedTime(start).TotalNanoseconds / operations;
    }

    /// <summary>The process's resident bytes, after the collector has given back what it can.</summary>
    public static long SettledResidentBytes()
    {
        GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
        return Environment.WorkingSet;
    }

    public static void Expect(long expected, long actual)
    {
        if (expected != actual)
        {
            throw new InvalidOperationException($"Wrong result: {actual} where {expected} was expected.");
        }
    }
}
