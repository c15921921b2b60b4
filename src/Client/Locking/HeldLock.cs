namespace DistCuckoo.Locking;

/// <summary>
/// Renews a lock, and tells its holder when to stop trusting it. The silo starts a lease after the request has left, so
/// counting from before that, with a tenth to spare for the clocks' rates, always ends first.
/// </summary>
internal sealed class HeldLock : DistCuckooLock
{
    private const double TrustedShare = 0.9;
    private const int RenewalsPerLease = 3;
    private const int RetriesPerLease = 20;

    private readonly Lock _lock = new();
    private readonly CancellationTokenSource _lost = new();
    private readonly CancellationTokenSource _stop;
    private readonly LockClaim _claim;
    private readonly Machine _machine;
    private readonly ITimer _deadline;
    private long _sentAt;
    private bool _hasEnded;
    private Task? _release;

    /// <summary><paramref name="sentAt"/> is a timestamp from before the request that took the lock.</summary>
    public HeldLock(LockClaim claim, long token, long sentAt, Machine machine, CancellationToken clientDisposed)
    {
        (_claim, FencingToken, _sentAt, _machine) = (claim, token, sentAt, machine);
        _stop = CancellationTokenSource.CreateLinkedTokenSource(clientDisposed);
        _deadline = machine.CreateTimer(_ => CheckTime(), null, Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
        CheckTime();
        _ = KeepAsync();
    }

    public override long FencingToken { get; }

    public override CancellationToken Lost
    {
        get
        {
            // After a pause, or with a starved thread pool, the holder can get here before the timer does.
            CheckTime();
            return _lost.Token;
        }
    }

    private TimeSpan Age => _machine.GetElapsedTime(Volatile.Read(ref _sentAt));

    public override async ValueTask DisposeAsync()
    {
        lock (_lock)
        {
            CheckTime();
            _release ??= _claim.WithdrawAsync(after: Task.CompletedTask);
            End();
        }

        // After a whole lease there is nothing left to release.
        await _release.WaitAsync(_claim.Lease, _machine).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private async Task KeepAsync()
    {
        try
        {
            for (TimeSpan least = TimeSpan.Zero; ;)
            {
                TimeSpan due = (_claim.Lease / RenewalsPerLease) - Age;
                await Task.Delay(due > least ? due : least, _machine, _stop.Token).ConfigureAwait(false);
                long sentAt = _machine.GetTimestamp();
                try
                {
                    if (await _claim.SendAsync(OperationCode.RenewLock).ConfigureAwait(false) != FencingToken)
                    {
                        return;
                    }

                    Volatile.Write(ref _sentAt, sentAt);
                    least = TimeSpan.Zero;
                }
                catch (DistCuckooException)
                {
                    least = _claim.Lease / RetriesPerLease;
                }
            }
        }
        catch (Exception error) when (error is OperationCanceledException or ObjectDisposedException)
        {
            // It was released or lost, or the client was disposed.
        }
        finally
        {
            lock (_lock)
            {
                Lose();
                _stop.Dispose();
            }
        }
    }

    private void CheckTime()
    {
        lock (_lock)
        {
            TimeSpan left = (_claim.Lease * TrustedShare) - Age;
            if (left < TimeSpan.FromMilliseconds(1) || _stop.IsCancellationRequested)
            {
                Lose();
            }
            else if (!_hasEnded)
            {
                _deadline.Change(left, Timeout.InfiniteTimeSpan);
            }
        }
    }

    private void Lose()
    {
        if (!_hasEnded)
        {
            // The token changes at once, while the holder's callbacks run elsewhere and cannot fail or block this.
            _lost.CancelAsync().Ignore();
            End();
        }
    }

    private void End()
    {
        if (!_hasEnded)
        {
            _hasEnded = true;
            _deadline.Dispose();
            _stop.Cancel();
        }
    }
}
