namespace DistCuckoo.Protocol;

/// <summary>
/// The one seam through which a silo or a client gets time, waits, threads and random numbers. This class is the real
/// machine. A simulation derives one for each silo and client, and runs their threads in turn: a thread gives way only in
/// a member that blocks, so it must hold no lock then but those that it took with <see cref="Hold"/>.
/// </summary>
/// <remarks>It is a <see cref="TimeProvider"/>: pass it to <c>Task.Delay</c>, <c>WaitAsync</c> and timeouts.</remarks>
/// <param name="hostClock">The clock that the host has registered, if any.</param>
internal class Machine(TimeProvider? hostClock = null) : TimeProvider
{
    public static Machine Real { get; } = new();

    /// <summary>What leases and expiries go by. A host's tests may stop this clock, so nothing sleeps on it.</summary>
    public TimeProvider HostClock => hostClock ?? this;

    /// <summary>Monotonic milliseconds: coarser than a timestamp, and cheaper.</summary>
    public virtual long Milliseconds => Environment.TickCount64;

    public virtual int Processors => Environment.ProcessorCount;

    public virtual Random Random => Random.Shared;

    /// <summary>Random and positive.</summary>
    public long NewId() => Random.NextInt64(1, long.MaxValue);

    public virtual Guid NewGuid() => Guid.NewGuid();

    /// <summary>Starts a lasting thread, with none of the caller's context. The loop must not throw.</summary>
    public virtual Task Start(string name, Action loop)
    {
        var ended = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        var thread = new Thread(() =>
        {
            loop();
            ended.SetResult();
        });
        (thread.IsBackground, thread.Name) = (true, "DistCuckoo " + name);
        thread.UnsafeStart();
        return ended.Task;
    }

    /// <summary>Gives rare, blocking work a thread of its own, so that a store that hangs cannot use up the pool.</summary>
    public virtual Task<T> Run<T>(Func<T> work) => Task.Factory.StartNew(
        work,
        CancellationToken.None,
        TaskCreationOptions.LongRunning | TaskCreationOptions.DenyChildAttach
            | TaskCreationOptions.RunContinuationsAsynchronously,
        TaskScheduler.Default);

    public Task Run(Action work) => Run(() =>
    {
        work();
        return true;
    });

    /// <summary>Starts work that never blocks on the thread pool.</summary>
    public virtual Task Queue(Func<Task> work) => Task.Run(work);

    /// <summary>The same for a hot path: it allocates nothing, and takes none of the caller's context along.</summary>
    public virtual void Queue(IThreadPoolWorkItem work) => ThreadPool.UnsafeQueueUserWorkItem(work, preferLocal: false);

    /// <summary>Blocks. Zero just lets other threads have a turn.</summary>
    public virtual void Sleep(TimeSpan time)
    {
        if (!WindowsTimer.TrySleep(time))
        {
            Thread.Sleep(time);
        }
    }

    /// <summary>Blocks until the task has ended, however it ends, and returns false if the time ran out first.</summary>
    public virtual bool Wait(Task task, TimeSpan? timeout = null) =>
        Task.WaitAny([task], timeout ?? Timeout.InfiniteTimeSpan) == 0;

    /// <summary>Lets go of a monitor that the caller holds once, until a <see cref="Pulse"/> or the timeout.</summary>
    public virtual void WaitForPulse(object monitor, TimeSpan? timeout = null) =>
        Monitor.Wait(monitor, timeout ?? Timeout.InfiniteTimeSpan);

    /// <summary>Wakes all who wait on a monitor that the caller holds.</summary>
    public virtual void Pulse(object monitor) => Monitor.PulseAll(monitor);

    /// <summary>Takes a lock that is held across waits or calls to the store. Other locks use the plain statement.</summary>
    public virtual Lock.Scope Hold(Lock gate) => gate.EnterScope();
}
