namespace DistCuckoo.Grains.Durability;

/// <summary>
/// Settles records whose commit failed, and so may have happened: each is offered again, alone and off the committer's
/// thread, until the store says that it has it or will not take it.
/// </summary>
/// <remarks>
/// A record that the store keeps rejecting is given up by offering an empty one in its place. If that is taken, the store
/// works, and the other can never land. Memory is then ahead of the store for good, so the shard is loaded again.
/// </remarks>
internal sealed class CommitRetrier(
    Func<LogAppend, bool> append, Action<ShardId> proveStoredCopy, RejectedWrites rejected, Machine machine)
{
    private const int RejectionsToGiveUp = 3;

    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(100);

    private readonly Queue<Doubt> _doubts = new();
    private bool _stopped;

    /// <summary>Raised when the last record has been settled.</summary>
    public event Action? Emptied;

    /// <summary>Small records go first, since it is a large one that is likely to be at fault.</summary>
    public void Add(IEnumerable<(ShardLog Log, LogAppend Record)> failed)
    {
        lock (_doubts)
        {
            foreach ((ShardLog log, LogAppend record) in failed.OrderBy(pair => pair.Record.Data.Length))
            {
                _doubts.Enqueue(new Doubt(log, record));
            }

            machine.Pulse(_doubts);
        }
    }

    public void Run()
    {
        while (Next() is { } doubt)
        {
            if (!doubt.Log.IsAbandoned && !TrySettle(doubt))
            {
                machine.Sleep(Pause);
                lock (_doubts)
                {
                    _doubts.Enqueue(doubt);
                }
            }
        }
    }

    public void Stop()
    {
        lock (_doubts)
        {
            _stopped = true;
            machine.Pulse(_doubts);
        }
    }

    private Doubt? Next()
    {
        lock (_doubts)
        {
            while (_doubts.Count == 0 && !_stopped)
            {
                Emptied?.Invoke();
                machine.WaitForPulse(_doubts);
            }

            return _stopped ? null : _doubts.Dequeue();
        }
    }

    private bool TrySettle(Doubt doubt)
    {
        try
        {
            if (doubt.Rejections >= RejectionsToGiveUp && TryGiveUp(doubt))
            {
                return true;
            }

            if (append(doubt.Record))
            {
                doubt.Log.Committed(doubt.Record);
            }
            else if (doubt.Reason is null || !TryGiveUp(doubt))
            {
                // No empty record, whose answer was lost, is what stands in its way.
                doubt.Log.Refused();
            }

            return true;
        }
        catch (Exception error)
        {
            (doubt.Rejections, doubt.LastError) = (error is RejectedException ? doubt.Rejections + 1 : 0, error.Message);
            doubt.Log.Stall(error.Message);
            return false;
        }
    }

    private bool TryGiveUp(Doubt doubt)
    {
        doubt.Rejections = -1;
        proveStoredCopy(doubt.Record.Shard);
        if (doubt.Log.Hold is not null)
        {
            // Memory is the only good copy, so it is stored again instead, with the record's changes.
            doubt.Log.Refused();
            return true;
        }

        doubt.Reason ??= doubt.LastError;
        if (!append(doubt.Log.EmptyInPlaceOf(doubt.Record)))
        {
            return false;
        }

        rejected.Add(doubt.Log.LargestSealedFrame, doubt.Reason!);
        doubt.Log.Abandon();
        return true;
    }

    private sealed record Doubt(ShardLog Log, LogAppend Record)
    {
        /// <summary>How often in a row the store has rejected the record.</summary>
        public int Rejections { get; set; }

        public string? LastError { get; set; }

        /// <summary>Why an empty record has been offered, or null if none has.</summary>
        public string? Reason { get; set; }
    }
}
