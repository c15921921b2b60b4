namespace DistCuckoo.Faults.Simulation.Engine;

/// <summary>A stack for blocking code. It runs only when the <see cref="Scheduler"/> says so, and is used again.</summary>
internal sealed class SimulatedThread : IDisposable
{
    private static readonly Stack<SimulatedThread> Idle = new();

    [ThreadStatic]
    private static SimulatedThread? _current;

    /// <summary>Not a slim one, whose spinning would only delay the thread whose turn it is.</summary>
    private readonly AutoResetEvent _turn = new(false);
    private Scheduler _scheduler;
    private Action _work;

    private SimulatedThread() => new Thread(Loop) { IsBackground = true }.UnsafeStart();

    public static SimulatedThread Current =>
        _current ?? throw new InvalidOperationException("Work on the thread pool must not block.");

    /// <summary>Returns a thread that does <paramref name="work"/> from its next turn on.</summary>
    public static SimulatedThread For(Scheduler scheduler, Action work)
    {
        SimulatedThread thread = Idle.TryPop(out SimulatedThread idle) ? idle : new SimulatedThread();
        (thread._scheduler, thread._work) = (scheduler, work);
        return thread;
    }

    public void Resume() => _turn.Set();

    public void Park() => _turn.WaitOne();

    public void Dispose() => _turn.Dispose();

    private void Loop()
    {
        _current = this;
        Park();
        while (true)
        {
            (Scheduler scheduler, Action work, _scheduler, _work) = (_scheduler, _work, null, null);
            scheduler.Guard(work);
            Idle.Push(this);
            scheduler.GiveWay();
        }
    }
}
