using System.Runtime.CompilerServices;

namespace DistCuckoo.Table.Tests;

/// <summary>These read the whole process's resident memory, so they run alone.</summary>
[CollectionDefinition(DisableParallelization = true)]
[Collection(typeof(ResidentMemoryTests))]
public class ResidentMemoryTests
{
    private const int Keys = 400_000;

    [Fact]
    public void The_count_of_bytes_is_honest_and_deleting_most_keys_gives_them_back()
    {
        long empty = Resident();
        using BubbleUpTable table = Fill();
        long full = table.GetStatistics().AllocatedBytes;
        Assert.InRange(Resident() - empty, full * 0.85, full * 1.15);

        Span<byte> key = stackalloc byte[sizeof(long)];
        for (long i = 0; i < Keys; i++)
        {
            long id = i * 7919 % Keys;
            BitConverter.TryWriteBytes(key, id);
            Assert.True(id % 100 == 0 || table.Remove(key));
        }

        Assert.InRange(table.GetStatistics().AllocatedBytes, 0, full * 0.02);
        Assert.True(Resident() - empty < full * 0.15);
    }

    [Fact]
    public void A_table_that_is_never_disposed_is_freed_by_the_collector()
    {
        long empty = Resident(), full = FillAndAbandon();
        Assert.True(Resident() - empty < full * 0.15);
    }

    [Fact]
    public void A_small_table_is_cheap()
    {
        long before = GC.GetAllocatedBytesForCurrentThread();
        using HashedTable table = HashedTable.ForShard(0, 0);
        table.Set(1, "key"u8, "value"u8, 0);
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 4096);
        Assert.InRange(table.AllocatedBytes, 0, 4096);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static long FillAndAbandon() => Fill().GetStatistics().AllocatedBytes;

    private static BubbleUpTable Fill()
    {
        var table = new BubbleUpTable(new() { Seed = 1 });
        Span<byte> value = stackalloc byte[200];
        for (long id = 0; id < Keys; id++)
        {
            BitConverter.TryWriteBytes(value, id);
            table.Set(value[..sizeof(long)], value);
        }

        return table;
    }

    private static long Resident()
    {
        GC.Collect();
        GC.WaitForPendingFinalizers();
        GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
        return Environment.WorkingSet;
    }
}
