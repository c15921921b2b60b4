using System.Runtime.InteropServices;
using DistCuckoo.Grains;
using Microsoft.Extensions.Hosting;

namespace DistCuckoo.Silo.Memory;

/// <summary>
/// Gives the heaps' free memory back to the system. The collector knows nothing of the tables, which lie outside its heap, so it
/// would let garbage outgrow them, and in a container take their room. And it never runs in a silo that has fallen idle. Only
/// this program does so: a host's own process is the host's to manage.
/// </summary>
internal sealed class HeapKeeper(MemoryBudget memory) : IHostedService, IDisposable
{
    /// <summary>Less garbage than this is not worth a pause.</summary>
    private const long LeastGain = 12 << 20;

    /// <summary>A busy silo may have an eighth as much garbage as data, or this: twice the young generation.</summary>
    private const long UsualGarbage = 32 << 20;

    /// <summary>Unless memory is running out, the silo runs this many times as long as it is paused.</summary>
    private const int RunsPerPause = 100;

    /// <summary>An idle silo allocates less than this in <see cref="IdleMilliseconds"/>, for its lease.</summary>
    private const long IdleAllocation = 512 << 10;

    private const int IdleMilliseconds = 700, TightMilliseconds = 5, CalmMilliseconds = 100;
    private const int MallocTrimThreshold = -1, MallocMapThreshold = -3;

    /// <summary>For the tables and the managed heap. The rest is for the runtime, the store's driver, and a burst.</summary>
    private readonly long _ceiling = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes * 3 / 4;
    private readonly CancellationTokenSource _stopping = new();

    // The heap after the last collection, and after the last one in an idle silo.
    private long _kept;
    private long _idle;
    private long _nextPause;
    private (long Start, long Allocated) _period;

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
        for (long room = 0; !stopped.WaitOne(room < 256 << 20 ? TightMilliseconds : CalmMilliseconds);)
        {
            (long heap, long data, long now) = (Heap, memory.Used + memory[MemoryUse.Work], Environment.TickCount64);
            room = _ceiling - data - heap;

            // What was in use at the last collection may be garbage by the time that the silo is idle.
            bool isIdle = HasBeenIdle(now);
            if ((isIdle && heap - _idle > LeastGain)
                || (room < 0 && heap - _kept > LeastGain)
                || (now >= _nextPause && heap - _kept > Math.Max(UsualGarbage, data / 8)))
            {
                GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
                WithGlibc(() => TrimMalloc(0));
                _nextPause = now + (RunsPerPause * (Environment.TickCount64 - now));
                _kept = Heap;
                _idle = isIdle ? _kept : Math.Min(_idle, _kept);
            }
        }
    }

    private bool HasBeenIdle(long now)
    {
        if (now - _period.Start < IdleMilliseconds)
        {
            return false;
        }

        long before = _period.Allocated;
        _period = (now, GC.GetTotalAllocatedBytes());
        return _period.Allocated - before < IdleAllocation;
    }
}
