namespace DistCuckoo.Faults.Simulation.Engine;

/// <summary>
/// Runs a simulation's steps one at a time, in the order of their simulated times. A step is a callback, or the turn of a
/// thread until it next blocks.
/// </summary>
/// <remarks>
/// Tasks send some continuations to the thread pool whatever their caller asks for. So the pool has just one thread, which
/// runs this loop and the callbacks, and which empties its queue after every step. That takes a process of its own.
/// </remarks>
internal sealed class Scheduler(int seed) : IThreadPoolWorkItem
{
    private static readonly TimeSpan LongestStep = TimeSpan.FromMinutes(1);
    private static readonly AutoResetEvent PoolsTurn = new(false);

    private readonly PriorityQueue<Step, (long Time, long Order)> _steps = new();
    private readonly TaskCompletionSource _ended = new();
    private long _order;
    private bool _isOver;

    /// <summary>What the process must be started with. One processor also fixes the order of concurrent collections.</summary>
    public static IReadOnlyDictionary<string, string> Variables { get; } = new Dictionary<string, string>
    {
        ["DOTNET_PROCESSOR_COUNT"] = "1",
        ["DOTNET_ThreadPool_ForceMinWorkerThreads"] = "1",
        ["DOTNET_ThreadPool_ForceMaxWorkerThreads"] = "1",

        // On one processor the runtime would put off optimizing for ten times as long.
        ["DOTNET_TC_DelaySingleProcMultiplier"] = "1",
    };

    /// <summary>The only source of chance.</summary>
    public Random Random { get; } = new(seed);

    public TimeSpan Now { get; private set; }

    public long Steps { get; private set; }

    /// <summary>Sums up when each step ran, so that two runs which differ at all differ here.</summary>
    public long Digest { get; private set; }

    /// <summary>What ended the run before its time, or null.</summary>
    public Exception? Failure { get; private set; }

    /// <summary>Runs until <paramref name="main"/> has ended, or <see cref="Fail"/> is called.</summary>
    public void Run(Func<Task> main)
    {
        ThreadPool.GetMaxThreads(out int workers, out _);
        Expect.That(workers == 1, "A simulation needs a process whose thread pool has one thread.");
        Schedule(TimeSpan.Zero, new Step(null, () => _ = RunToEndAsync(main)));
        ThreadPool.UnsafeQueueUserWorkItem(this, preferLocal: false);
        for (long seen = -1; !_ended.Task.Wait(LongestStep); seen = Steps)
        {
            if (Steps == seen)
            {
                Fail(new ExpectationException("A step does not end: it spins, or waits for something other than its Machine."));
                return;
            }
        }
    }

    public void Fail(Exception error) => (Failure, _isOver) = (Failure ?? error, true);

    public Step Schedule(TimeSpan delay, Step step)
    {
        _steps.Enqueue(step, ((Now + delay).Ticks, _order++));
        return step;
    }

    /// <summary>Runs something that is outside every process.</summary>
    public void After(TimeSpan delay, Action action) => Schedule(delay, new Step(null, action));

    public TimeSpan UpTo(TimeSpan longest) => TimeSpan.FromTicks(1 + Random.NextInt64(Math.Max(1, longest.Ticks)));

    public bool OneIn(int chances) => Random.Next(chances) == 0;

    public T OneOf<T>(params IReadOnlyList<T> choices) => choices[Random.Next(choices.Count)];

    /// <summary>Blocks a simulated thread for a true time, even if its process is paused meanwhile.</summary>
    public void Sleep(TimeSpan time)
    {
        Schedule(time, new Step(null, Thread: SimulatedThread.Current));
        GiveWay();
    }

    /// <summary>Ends the calling thread's turn, and returns when a step gives it another.</summary>
    public void GiveWay()
    {
        SimulatedThread self = SimulatedThread.Current;
        if (ThreadPool.PendingWorkItemCount == 0 && Peek() is { Thread: { } next })
        {
            Take();
            if (next == self)
            {
                return;
            }

            next.Resume();
        }
        else
        {
            PoolsTurn.Set();
        }

        self.Park();
    }

    void IThreadPoolWorkItem.Execute()
    {
        while (ThreadPool.PendingWorkItemCount == 0)
        {
            if (Peek() is not { } step)
            {
                Failure ??= _isOver ? null : new ExpectationException("Everything waits, and nothing is left to happen.");
                _ended.SetResult();
                return;
            }

            Take();
            if (step.Thread is { } thread)
            {
                thread.Resume();
                PoolsTurn.WaitOne();
            }
            else
            {
                Guard(step.Callback);
            }
        }

        ThreadPool.UnsafeQueueUserWorkItem(this, preferLocal: false);
    }

    /// <summary>Runs code whose exception would end a real process.</summary>
    public void Guard(Action action)
    {
        try
        {
            action();
        }
        catch (Exception error)
        {
            Fail(error);
        }
    }

    private async Task RunToEndAsync(Func<Task> main)
    {
        try
        {
            await main();
            _isOver = true;
        }
        catch (Exception error)
        {
            Fail(error);
        }
    }

    private Step? Peek()
    {
        for (; !_isOver && _steps.TryPeek(out Step step, out _); _steps.Dequeue())
        {
            if (!step.IsCancelled && step.Process?.HoldsBack(step) != true)
            {
                return step;
            }
        }

        return null;
    }

    private void Take()
    {
        _steps.TryDequeue(out _, out (long Time, long Order) due);
        (Now, Steps, Digest) = (TimeSpan.FromTicks(due.Time), Steps + 1, (Digest * 1_000_003) + due.Time);
    }
}

/// <summary>A callback or a thread's turn, which waits while its <paramref name="Process"/> is paused.</summary>
internal sealed record Step(SimulatedMachine? Process, Action? Callback = null, SimulatedThread? Thread = null)
{
    public bool IsCancelled { get; set; }
}
