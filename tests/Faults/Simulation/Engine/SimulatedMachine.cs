using DistCuckoo.Protocol;

namespace DistCuckoo.Faults.Simulation.Engine;

/// <summary>One process: its two clocks, its threads and its timers, all of which are late by a random little.</summary>
internal sealed class SimulatedMachine(Scheduler scheduler, string name) : Machine
{
    private static readonly DateTimeOffset FirstDay = new(2030, 1, 1, 0, 0, 0, TimeSpan.Zero);
    private static readonly TimeSpan UsualLag = TimeSpan.FromMicroseconds(100);
    private static readonly TimeSpan RareLag = TimeSpan.FromMilliseconds(20);
    private static readonly TimeSpan LockPoll = TimeSpan.FromMilliseconds(2);

    private readonly Dictionary<object, List<Sleeper>> _waiting = new(ReferenceEqualityComparer.Instance);
    private readonly List<Step> _heldBack = [];
    private (TimeSpan True, long Own) _lastAgreed = (scheduler.Now, scheduler.UpTo(TimeSpan.FromDays(1)).Ticks);
    private double _speed = 1;
    private bool _isPaused;

    public string Name => name;

    /// <summary>How far the wall clock is ahead.</summary>
    public TimeSpan Skew { get; set; }

    /// <summary>How fast the monotonic clock runs.</summary>
    public double Speed
    {
        get => _speed;
        set => (_lastAgreed, _speed) = ((scheduler.Now, GetTimestamp()), value);
    }

    /// <summary>While it is, the clocks run and nothing else does.</summary>
    public bool IsPaused
    {
        get => _isPaused;
        set
        {
            _isPaused = value;
            if (!value)
            {
                _heldBack.ForEach(step => scheduler.Schedule(Lag(), step));
                _heldBack.Clear();
            }
        }
    }

    /// <summary>How many of its threads have not ended.</summary>
    public int Threads { get; private set; }

    public override long TimestampFrequency => TimeSpan.TicksPerSecond;

    public override long Milliseconds => GetTimestamp() / TimeSpan.TicksPerMillisecond;

    public override int Processors => 2;

    public override Random Random => scheduler.Random;

    public override long GetTimestamp() => _lastAgreed.Own + (long)((scheduler.Now - _lastAgreed.True).Ticks * _speed);

    public override DateTimeOffset GetUtcNow() => FirstDay + scheduler.Now + Skew;

    public override Guid NewGuid()
    {
        Span<byte> bytes = stackalloc byte[16];
        Random.NextBytes(bytes);
        return new Guid(bytes);
    }

    public override ITimer CreateTimer(TimerCallback callback, object? state, TimeSpan dueTime, TimeSpan period)
    {
        var timer = new SimulatedTimer(this, () => callback(state));
        timer.Change(dueTime, period);
        return timer;
    }

    public override Task Start(string name, Action loop) => Run(() =>
    {
        scheduler.Guard(loop);
        return true;
    });

    public override Task<T> Run<T>(Func<T> work)
    {
        var ended = new TaskCompletionSource<T>(TaskCreationOptions.RunContinuationsAsynchronously);
        Threads++;
        Schedule(TimeSpan.Zero, thread: SimulatedThread.For(scheduler, () =>
        {
            try
            {
                ended.SetResult(work());
            }
            catch (Exception error)
            {
                ended.SetException(error);
            }

            Threads--;
        }));
        return ended.Task;
    }

    public override async Task Queue(Func<Task> work)
    {
        var turn = new TaskCompletionSource();
        Schedule(TimeSpan.Zero, turn.SetResult);
        await turn.Task;
        await work();
    }

    public override void Queue(IThreadPoolWorkItem work) => Schedule(TimeSpan.Zero, work.Execute);

    public override void Sleep(TimeSpan time) => new Sleeper(this).Sleep(scheduler, time);

    public override bool Wait(Task task, TimeSpan? timeout = null)
    {
        if (!task.IsCompleted)
        {
            var sleeper = new Sleeper(this);
            task.GetAwaiter().UnsafeOnCompleted(sleeper.Wake);
            sleeper.Sleep(scheduler, timeout);
        }

        return task.IsCompleted;
    }

    public override void WaitForPulse(object monitor, TimeSpan? timeout = null)
    {
        var sleeper = new Sleeper(this);
        List<Sleeper> sleepers = _waiting.GetValueOrDefault(monitor) ?? (_waiting[monitor] = []);
        sleepers.Add(sleeper);
        Monitor.Exit(monitor);
        sleeper.Sleep(scheduler, timeout);
        Monitor.Enter(monitor);
        sleepers.Remove(sleeper);
    }

    public override void Pulse(object monitor) => _waiting.GetValueOrDefault(monitor)?.ForEach(sleeper => sleeper.Wake());

    public override Lock.Scope Hold(Lock gate)
    {
        while (!gate.TryEnter())
        {
            Sleep(LockPoll);
        }

        gate.Exit();
        return gate.EnterScope();
    }

    /// <summary>Schedules a step of this process, by its own clock.</summary>
    public Step Schedule(TimeSpan delay, Action? callback = null, SimulatedThread? thread = null) =>
        scheduler.Schedule((delay / _speed) + Lag(), new Step(this, callback, thread));

    /// <summary>Keeps a step that is due for later, if the process is paused.</summary>
    public bool HoldsBack(Step step)
    {
        if (_isPaused)
        {
            _heldBack.Add(step);
        }

        return _isPaused;
    }

    public override string ToString() => name;

    private TimeSpan Lag() => scheduler.UpTo(scheduler.OneIn(100) ? RareLag : UsualLag);

    private sealed class Sleeper(SimulatedMachine machine)
    {
        private readonly SimulatedThread _thread = SimulatedThread.Current;
        private Step? _timeout;
        private bool _isAwake;

        public void Sleep(Scheduler scheduler, TimeSpan? timeout)
        {
            _timeout = timeout >= TimeSpan.Zero ? machine.Schedule(timeout.Value, thread: _thread) : null;
            scheduler.GiveWay();
            _isAwake = true;
        }

        public void Wake()
        {
            if (!_isAwake)
            {
                _isAwake = true;
                _timeout?.IsCancelled = true;
                machine.Schedule(TimeSpan.Zero, thread: _thread);
            }
        }
    }

    private sealed class SimulatedTimer(SimulatedMachine machine, Action callback) : ITimer
    {
        private Step? _next;

        public bool Change(TimeSpan dueTime, TimeSpan period)
        {
            Dispose();
            _next = dueTime < TimeSpan.Zero ? null : machine.Schedule(dueTime, () =>
            {
                Change(period > TimeSpan.Zero ? period : Timeout.InfiniteTimeSpan, period);
                callback();
            });
            return true;
        }

        public void Dispose() => _next?.IsCancelled = true;

        public ValueTask DisposeAsync()
        {
            Dispose();
            return default;
        }
    }
}
