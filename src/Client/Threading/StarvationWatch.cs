using System.Diagnostics;
using DistCuckoo.Diagnostics;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Threading;

/// <summary>
/// Callers that block on their calls can take every thread of the pool, which then has none to deliver the answers, and grows
/// by only a few a second. While calls are made, a thread of its own looks out for that: the pool starts no work, and yet the
/// process is idle. It then doubles the pool until it moves.
/// </summary>
internal sealed class StarvationWatch(ILogger logger)
{
    private const int MostExtraThreads = 2048;

    /// <summary>The pool gets its own limits back once it has kept moving for this many periods.</summary>
    private const int CalmPeriods = 10;

    /// <summary>The thread ends after this many periods without a call or a stall, so that an idle client has none.</summary>
    private const int IdlePeriods = 50;

    private static readonly TimeSpan Period = TimeSpan.FromMilliseconds(100);

    /// <summary>Cleared once a period, so that nearly all callers only read it.</summary>
    private volatile bool _called;
    private int _running;
    private bool _warned;

    public Task<T> Watch<T>(Task<T> call)
    {
        if (!_called)
        {
            _called = true;
            StartIfStopped();
        }

        return call;
    }

    private void StartIfStopped()
    {
        if (Interlocked.Exchange(ref _running, 1) == 0)
        {
            _ = Machine.Real.Start("starvation watch", Run);
        }
    }

    private void Run()
    {
        Task ping = Task.CompletedTask;
        for (int idle = 0, calm = 0, extra = 0; idle < IdlePeriods;)
        {
            // It queues behind the callers, as an answer does.
            ping = ping.IsCompleted ? Task.Run(() => { }) : ping;
            _called = false;
            (long startedAt, TimeSpan used) = (Stopwatch.GetTimestamp(), Environment.CpuUsage.TotalTime);
            Thread.Sleep(Period);
            bool moves = ping.IsCompleted;
            (idle, calm) = (moves && !_called ? idle + 1 : 0, moves ? calm + 1 : 0);
            if (!moves && Environment.CpuUsage.TotalTime - used < Stopwatch.GetElapsedTime(startedAt) / 4)
            {
                int more = Math.Min(Math.Max(ThreadPool.ThreadCount, 8), MostExtraThreads - extra);
                extra += more;
                PoolLimits.Adjust(spare: more);
                WarnOnce();
            }
            else if (extra > 0 && calm >= CalmPeriods)
            {
                PoolLimits.Adjust(spare: -extra);
                extra = 0;
            }
        }

        // A call that came just now found this thread still running.
        Interlocked.Exchange(ref _running, 0);
        if (_called)
        {
            StartIfStopped();
        }
    }

    private void WarnOnce()
    {
        if (!_warned)
        {
            // As a task, because an exception of the host's logger would end the process from here.
            _warned = true;
            Machine.Real.Run(logger.PoolStarved).Ignore();
        }
    }
}
