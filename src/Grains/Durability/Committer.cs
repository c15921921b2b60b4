using DistCuckoo.Grains.Diagnostics;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Grains.Durability;

/// <summary>
/// Group commit: one thread stores the open records of all of a silo's shards in one transaction, and whatever arrives
/// meanwhile forms the next. The records of a commit that fails go to the <see cref="CommitRetrier"/>, and other shards go on.
/// </summary>
internal sealed class Committer : IDisposable
{
    private const int MaxBatchBytes = 32 * 1024 * 1024;
    private const int HangingMilliseconds = 5000;

    private readonly Func<IReadOnlyList<LogAppend>, bool[]> _append;
    private readonly Machine _machine;
    private readonly SiloMetrics _metrics;
    private readonly ILogger _logger;
    private readonly CommitRetrier _retrier;
    private readonly Task[] _threads;
    private readonly Queue<ShardLog> _scheduled = new();
    private int _gathering;
    private volatile bool _stopped;
    private volatile string? _failure;
    private long _busySince = long.MaxValue;

    public Committer(Func<IReadOnlyList<LogAppend>, bool[]> append, Machine machine, SiloMetrics metrics, ILogger logger)
    {
        (_append, _machine, _metrics, _logger) = (append, machine, metrics, logger);
        Rejected = new RejectedWrites(machine);
        _retrier = new CommitRetrier(record => Append([record])[0], id => ProveStoredCopy?.Invoke(id), Rejected, machine);
        _retrier.Emptied += () => _failure = null;
        _threads = [machine.Start("commit", Run), machine.Start("commit retries", _retrier.Run)];
    }

    public RejectedWrites Rejected { get; }

    /// <summary>Called before a shard is loaded again. It holds the log back if that would fail.</summary>
    public Action<ShardId>? ProveStoredCopy { get; set; }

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

        _retrier.Stop();
        Array.ForEach(_threads, thread => _machine.Wait(thread));
    }

    private void Run()
    {
        List<ShardLog> logs = [];
        List<LogAppend> records = [];
        while (!_stopped)
        {
            for (long bytes = 0; bytes < MaxBatchBytes && Next(wait: logs.Count == 0) is { } log;)
            {
                if (log.Seal() is { } record)
                {
                    logs.Add(log);
                    records.Add(record);
                    bytes += record.Data.Length;
                }
            }

            Volatile.Write(ref _busySince, _machine.Milliseconds);
            if (logs.Count > 0)
            {
                Commit(logs, records);
            }

            Volatile.Write(ref _busySince, long.MaxValue);
            logs.Clear();
            records.Clear();
        }
    }

    private ShardLog? Next(bool wait)
    {
        lock (_scheduled)
        {
            while (wait && _scheduled.Count == 0 && !_stopped)
            {
                _machine.WaitForPulse(_scheduled);
            }

            return _scheduled.TryDequeue(out ShardLog? log) ? log : null;
        }
    }

    private void Commit(List<ShardLog> logs, List<LogAppend> records)
    {
        bool[] accepted;
        try
        {
            accepted = Append(records);
        }
        catch (Exception error)
        {
            logs.ForEach(log => log.Stall(error.Message));
            _retrier.Add(logs.Zip(records));
            return;
        }

        for (int i = 0; i < logs.Count; i++)
        {
            if (accepted[i])
            {
                logs[i].Committed(records[i]);
            }
            else
            {
                logs[i].Refused();
            }
        }
    }

    private bool[] Append(List<LogAppend> records)
    {
        long startedAt = _machine.GetTimestamp();
        try
        {
            bool[] accepted = _append(records);
            _metrics.Committed(startedAt, records);
            _failure = null;
            return accepted;
        }
        catch (Exception error)
        {
            _metrics.CommitFailed();
            if (_failure is null && error is not StoreException)
            {
                _logger.Unexpected("commit", error);
            }

            _failure = error.Message;
            throw;
        }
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
