using DistCuckoo.Diagnostics;
using DistCuckoo.Errors;
using DistCuckoo.Requests;

namespace DistCuckoo.Batching;

/// <summary>
/// Decides when a call leaves. One is under way at a time, and whatever arrives meanwhile forms the next: a lone caller
/// waits for no timer, and many callers share a call. Another leaves beside it only if it is large enough to be worth its
/// cost, or the first is overdue, so that one lost reply stalls nothing else.
/// </summary>
/// <typeparam name="TCall">What one call carries.</typeparam>
internal abstract class CallQueue<TCall>(ClusterConnection cluster, int mostCalls) : IThreadPoolWorkItem
    where TCall : class
{
    private static readonly TimeSpan LongestHold = TimeSpan.FromMilliseconds(20);

    private int _calls;
    private long _sent;
    private bool _isQueued;
    private bool _isTiming;
    private bool _isOverdue;

    public Lock Gate { get; } = new();

    protected ClusterConnection Cluster => cluster;

    protected abstract bool HasWork { get; }

    protected abstract bool IsWorthACall { get; }

    private bool MaySend => _calls == 0 || (_calls < mostCalls && (_isOverdue || IsWorthACall));

    /// <summary>Call under the lock after adding work. Sends it, if it is time.</summary>
    public void Wake()
    {
        if (_isQueued || !HasWork)
        {
            return;
        }

        if (MaySend)
        {
            // Through the thread pool: it sheds the caller's context, and lets callers that are ready join this call.
            _isQueued = true;
            cluster.Machine.Queue(this);
        }
        else if (!_isTiming && _calls < mostCalls)
        {
            _isTiming = true;
            _ = HoldAsync(_sent);
        }
    }

    void IThreadPoolWorkItem.Execute()
    {
        TCall? call;
        lock (Gate)
        {
            _isQueued = false;
            call = Next();
        }

        _ = SendAllAsync(call);
    }

    /// <summary>Takes the next call's operations, under the lock. Null if they have all failed.</summary>
    protected abstract TCall? Cut();

    /// <summary>Sees the call through, and returns how many callers it has answered. It must not throw.</summary>
    protected abstract ValueTask<int> SendAsync(TCall call);

    /// <summary>Runs under the lock, once the callers that were answered have had their turn.</summary>
    protected abstract void Finish(TCall call);

    /// <summary>The host's loggers and listeners run during a call. One that throws must not leave callers waiting.</summary>
    protected static Failure Mishap(Exception error, bool isWrite)
    {
        string reason = $"The client failed while sending: {error.Message}";
        return isWrite ? Failure.InDoubt(reason) : new Failure(FailureKind.Refused, reason);
    }

    protected void Record(bool isWrite, int operations, long startedAt)
    {
        if (operations > 0)
        {
            ClientTelemetry.FrameEnded(isWrite, operations, cluster.Machine.GetElapsedTime(startedAt));
        }
    }

    private TCall? Next()
    {
        TCall? call = HasWork && MaySend ? Cut() : null;
        if (call is not null)
        {
            (_calls, _sent, _isOverdue) = (_calls + 1, _sent + 1, false);
        }

        Wake();
        return call;
    }

    private async Task SendAllAsync(TCall? call)
    {
        while (call is not null)
        {
            // Many of those who were answered will call again at once. Queueing up behind them keeps them in one call, and
            // for writes in one commit.
            if (await SendAsync(call).ConfigureAwait(false) > 1)
            {
                var turn = new Turn();
                cluster.Machine.Queue(turn);
                await turn.Task.ConfigureAwait(false);
            }

            lock (Gate)
            {
                _calls--;
                Finish(call);
                call = Next();
            }
        }
    }

    private async Task HoldAsync(long sent)
    {
        await Task.Delay(LongestHold, cluster.Machine).ConfigureAwait(false);
        lock (Gate)
        {
            (_isTiming, _isOverdue) = (false, _sent == sent);
            Wake();
        }
    }

    private sealed class Turn : TaskCompletionSource, IThreadPoolWorkItem
    {
        public void Execute() => SetResult();
    }
}
