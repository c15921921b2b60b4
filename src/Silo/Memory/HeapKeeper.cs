using System.Runtime.InteropServices;
using DistCuckoo.Grains;
using Microsoft.Extensions.Hosting;

namespace DistCuckoo.Silo.Memory;

/// <summary>
/// Gives the heaps' free memory back to the system. The collector knows nothing of the tables, which lie outside its heap, so in
/// a container it would let garbage grow into their room. And it never runs in a silo that has fallen idle. Only this program
/// does so: a host's own process is the host's to manage.
/// </summary>
internal sealed class HeapKeeper(MemoryBudget memory) : IHostedService, IDisposable
{
    /// <summary>Less garbage than this is not worth a pause.</summary>
    private const long LeastGain = 12 << 20;

    /// <summary>An idle silo allocates less than this in <see cref="IdleMilliseconds"/>, for its lease and for status calls.</summary>
    private const long IdleAllocation = 8 << 20;

    private const int IdleMilliseconds = 5000, TightMilliseconds = 5, CalmMilliseconds = 250;
    private const int MallocTrimThreshold = -1, MallocMapThreshold = -3;

    /// <summary>For the tables and the managed heap together. The rest is for the runtime, the store's driver, and a burst.</summary>
    private readonly long _ceiling = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes * 3 / 4;
    private readonly CancellationTokenSource _stopping = new();

    // The heap after the last collection, and after the last one in an idle silo.
    private long _kept;
    private long _idle;

    private static long Heap => Math.Max(GC.GetTotalMemory(forceFullCollection: false), GC.GetGCMemoryInfo().TotalCommittedBytes);

    public Task StartAsync(CancellationToken cancellationToken)
    {
        // Left alone, glibc raises both thresholds to the largest blob that SQLite has copied, and keeps that much per thread.
        WithGlibc(() => SetMallocOption(MallocMapThreshold, 1 << 20) + SetMallocOption(MallocTrimThreshold, 4 << 20));
        WaitHandle stopped = _stopping.Token.WaitHandle;
        new Thread(() => Run(stopped)) { IsBackground = true, Name = "DistCuckoo heap" }.UnsafeStart();
        return Task.CompletedTask;
    }

    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public void Dispose() => _stopping.Cancel();

    private static void WithGlibc(Func<int> call)
    {
        try
        {
            _ = OperatingSystem.IsLinux() ? call() : 0;
        }
        catch (EntryPointNotFoundException)
        {
            // Other allocators, such as musl's, keep less to begin with.
        }
    }

    [DllImport("libc", EntryPoint = "mallopt")]
    private static extern int SetMallocOption(int option, int value);

    [DllImport("libc", EntryPoint = "malloc_trim")]
    private static extern int TrimMalloc(nuint pad);

    private void Run(WaitHandle stopped)
    {
        (long periodStart, long allocatedBefore) = (Environment.TickCount64, 0);
        for (long room = 0; !stopped.WaitOne(room < 512 << 20 ? TightMilliseconds : CalmMilliseconds);)
        {
            bool isIdle = false;
            if (Environment.TickCount64 - periodStart >= IdleMilliseconds)
            {
                isIdle = GC.GetTotalAllocatedBytes() - allocatedBefore < IdleAllocation;
                (periodStart, allocatedBefore) = (Environment.TickCount64, GC.GetTotalAllocatedBytes());
            }

            long heap = Heap;
            room = _ceiling - memory.Used - memory[MemoryUse.Work] - heap;

            // What was in use at the last collection may be garbage by the time that the silo is idle.
            if ((room < 0 && heap - _kept > LeastGain) || (isIdle && heap - _idle > LeastGain))
            {
                GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
                WithGlibc(() => TrimMalloc(0));
                _kept = Heap;
                _idle = isIdle ? _kept : Math.Min(_idle, _kept);
            }
        }
    }
}
