using DistCuckoo.Grains.Diagnostics;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Grains.Durability;

/// <summary>
/// Group commit: one thread stores the open records of all of a silo's shards in one transaction, and whatever arrives
/// meanwhile forms the next. A commit that fails may have happened, so the same records are offered again until the store
/// says that it has them or that their epoch is over.
/// </summary>
internal sealed class Committer : IDisposable
{
    private const int MaxBatchBytes = 32 * 1024 * 1024;
    private const int HangingMilliseconds = 5000;

    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(100);

    private readonly Func<IReadOnlyList<LogAppend>, bool[]> _append;
    private readonly Machine _machine;
    private readonly SiloMetrics _metrics;
    private readonly ILogger _logger;
    private readonly Task _ended;
    private readonly Queue<ShardLog> _scheduled = new();
    private int _gathering;
    private volatile bool _stopped;
    private volatile string? _failure;
    private long _busySince = long.MaxValue;

    public Committer(Func<IReadOnlyList<LogAppend>, bool[]> append, Machine machine, SiloMetrics metrics, ILogger logger)
    {
        (_append, _machine, _metrics, _logger) = (append, machine, metrics, logger);
        _ended = machine.Start("commit", Run);
    }

    /// <summary>Why none of the silo's writes is being stored, or null.</summary>
    public string? Problem => _failure
        ?? (_machine.Milliseconds - HangingMilliseconds > Volatile.Read(ref _busySince) ? "The store does not answer." : null);

    /// <summary>Called under a shard's lock, so this thread never takes one while it holds the queue's.</summary>
    public void Schedule(ShardLog log)
    {
        lock (_scheduled)
        {
            _scheduled.Enqueue(log);
            if (_gathering == 0)
            {
                _machine.Pulse(_scheduled);
            }
        }
    }

    /// <summary>Lets an idle committer sleep on until the result is disposed, so that a bundle's frames share a commit.</summary>
    public Gathering Gather()
    {
        lock (_scheduled)
        {
            _gathering++;
        }

        return new Gathering(this);
    }

    public void Dispose()
    {
        lock (_scheduled)
        {
            _stopped = true;
            _machine.Pulse(_scheduled);
        }

        _machine.Wait(_ended);
    }

    private void Run()
    {
        List<ShardLog> logs = [];
        List<LogAppend> records = [];
        while (!_stopped)
        {
            for (long bytes = 0; bytes < MaxBatchBytes && Next(wait: logs.Count == 0, except: logs) is { } log;)
            {
                if (log.Seal() is { } record)
                {
                    logs.Add(log);
                    records.Add(record);
                    bytes += record.Data.Length;
                }
            }

            Volatile.Write(ref _busySince, _machine.Milliseconds);
            Commit(logs, records);
            Volatile.Write(ref _busySince, long.MaxValue);
            _failure = null;
            logs.Clear();
            records.Clear();
        }
    }

    /// <summary>A log that is already in the batch has been refilled since, and ends the batch.</summary>
    private ShardLog? Next(bool wait, List<ShardLog> except)
    {
        lock (_scheduled)
        {
            while (wait && _scheduled.Count == 0 && !_stopped)
            {
                _machine.WaitForPulse(_scheduled);
            }

            return _scheduled.TryPeek(out ShardLog? log) && !except.Contains(log) ? _scheduled.Dequeue() : null;
        }
    }

    private void Commit(List<ShardLog> logs, List<LogAppend> records)
    {
        for (int failures = 0; !_stopped && !logs.TrueForAll(log => log.IsAbandoned); failures++)
        {
            long startedAt = _machine.GetTimestamp();
            try
            {
                bool[] accepted = _append(records);
                _metrics.Committed(startedAt, records);
                for (int i = 0; i < logs.Count; i++)
                {
                    if (accepted[i])
                    {
                        logs[i].Committed();
                    }
                    else
                    {
                        logs[i].Abandon();
                    }
                }

                return;
            }
            catch (Exception error)
            {
                _metrics.CommitFailed();
                _failure = error.Message;
                if (failures == 0 && error is not StoreException)
                {
                    _logger.Unexpected("commit", error);
                }

                StallAll(logs, error.Message);
                _machine.Sleep(RetryPause);
            }
        }
    }

    private void StallAll(List<ShardLog> logs, string problem)
    {
        ShardLog[] waiting;
        lock (_scheduled)
        {
            waiting = [.. logs, .. _scheduled];
        }

        Array.ForEach(waiting, log => log.Stall(problem));
    }

    internal readonly struct Gathering(Committer committer) : IDisposable
    {
        public void Dispose()
        {
            lock (committer._scheduled)
            {
                committer._gathering--;
                committer._machine.Pulse(committer._scheduled);
            }
        }
    }
}
