using System.Diagnostics.Metrics;

namespace DistCuckoo.Grains.Diagnostics;

/// <summary>
/// A silo's instruments, under the meter name <c>DistCuckoo</c>. They cost per frame and per commit, not per key.
/// </summary>
internal sealed class SiloMetrics : IDisposable
{
    public const string MeterName = "DistCuckoo";

    private static readonly InstrumentAdvice<double> Seconds = new()
    {
        HistogramBucketBoundaries = [0.00001, 0.00005, 0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.5, 2.5],
    };

    private readonly Machine _machine;
    private readonly Meter _meter = new(MeterName);
    private readonly Histogram<double> _readDuration;
    private readonly Histogram<double> _writeDuration;
    private readonly Histogram<double> _commitDuration;
    private readonly Tally _refusals;
    private readonly Counter<long> _commitBytes;
    private readonly Tally _leaseEvents;
    private readonly Tally _maintenance;
    private long _evictedKeys;
    private long _evictedBytes;
    private long _reads;
    private long _writes;
    private long _commitFailures;

    public SiloMetrics(Machine machine)
    {
        _machine = machine;
        _readDuration =
            _meter.CreateHistogram("distcuckoo.read.duration", "s", "Time to answer a frame of reads.", null, Seconds);
        _writeDuration =
            _meter.CreateHistogram("distcuckoo.write.duration", "s", "Time to answer a frame of writes.", null, Seconds);
        _commitDuration = _meter.CreateHistogram("distcuckoo.commit.duration", "s", "Time of one group commit.", null, Seconds);
        _refusals = new Tally(
            _meter, "distcuckoo.refusals", "{frame}", "Frames that a shard did not serve.", "status",
            Enum.GetNames<ReplyStatus>().Except([nameof(ReplyStatus.Served), nameof(ReplyStatus.SendAlone)]));
        _commitBytes = _meter.CreateCounter<long>("distcuckoo.commit.size", "By", "Log records committed.");
        _meter.CreateObservableCounter(
            "distcuckoo.commit.failures", () => _commitFailures, "{commit}", "Commits that the store failed.");
        _leaseEvents = new Tally(
            _meter, "distcuckoo.lease.events", "{event}", "Renewals, failures, losses and evictions.", "event",
            ["renewed", "failed", "lost", "evicted"]);
        _maintenance = new Tally(
            _meter, "distcuckoo.maintenance", "{job}", "Loads, snapshots, rebuilds and splits finished.", "job",
            ["load", "snapshot", "rebuild", "split"]);
        _meter.CreateObservableCounter(
            "distcuckoo.operations",
            () => (Measurement<long>[])[new(_reads, Tag("kind", "read")), new(_writes, Tag("kind", "write"))],
            "{operation}",
            "Single-key operations carried out.");
        _meter.CreateObservableCounter("distcuckoo.evictions", () => _evictedKeys, "{key}", "Keys evicted to make room.");
        _meter.CreateObservableCounter("distcuckoo.evicted", () => _evictedBytes, "By", "Memory that those keys held.");
    }

    public void Executed(bool isWrite, int operations) => Interlocked.Add(ref isWrite ? ref _writes : ref _reads, operations);

    public ValueTask<ShardReply> Measure(ValueTask<ShardReply> answer, bool isWrite, long startedAt)
    {
        return answer.IsCompletedSuccessfully
            ? new(Record(answer.Result, isWrite, startedAt))
            : Later(this, answer, isWrite, startedAt);

        static async ValueTask<ShardReply> Later(
            SiloMetrics metrics, ValueTask<ShardReply> answer, bool isWrite, long startedAt) =>
            metrics.Record(await answer.ConfigureAwait(false), isWrite, startedAt);
    }

    /// <summary>For a flat frame of reads. One that is not served is asked of the shards next, and counts there.</summary>
    public async ValueTask<byte[]?> Measure(ValueTask<byte[]?> answer, long startedAt)
    {
        byte[]? results = await answer.ConfigureAwait(false);
        return results is null ? null : Record(ShardReply.Served(results), isWrite: false, startedAt).Payload;
    }

    public void Committed(long startedAt, List<LogAppend> records)
    {
        _commitDuration.Record(_machine.GetElapsedTime(startedAt).TotalSeconds);
        _commitBytes.Add(records.Sum(record => (long)record.Data.Length));
    }

    public void Evicted(int keys, long bytes)
    {
        Interlocked.Add(ref _evictedKeys, keys);
        Interlocked.Add(ref _evictedBytes, bytes);
    }

    public void CommitFailed() => Interlocked.Increment(ref _commitFailures);

    public void LeaseEvent(string what) => _leaseEvents.Add(what);

    public void Maintained(string job) => _maintenance.Add(job);

    /// <summary>Adds the gauges, which are read only when someone collects.</summary>
    public void Observe(Func<ShardStatistics[]> shards, Func<long> usedBytes, long maxBytes, Func<bool> leaseHolds)
    {
        _meter.CreateObservableGauge("distcuckoo.memory.used", usedBytes, "By", "Memory that this silo's shards hold.");
        _meter.CreateObservableGauge(
            "distcuckoo.memory.limit", () => maxBytes, "By", "Memory past which growing writes are refused.");
        _meter.CreateObservableGauge(
            "distcuckoo.lease.held", () => leaseHolds() ? 1 : 0, null, "1 while this silo's lease holds.");
        PerShard("serving", null, "1 while the shard serves.", shard => shard.State == ShardState.Serving ? 1 : 0);
        PerShard("keys", "{key}", "Keys in the shard.", shard => shard.Count);
        PerShard("load", null, "Keys per slot.", shard => shard.Load);
        PerShard("phase", null, "Phase of the bubble-up algorithm.", shard => shard.Phase);
        PerShard("tombstones", "{slot}", "Slots that deleted keys occupy.", shard => shard.Tombstones);
        PerShard("memory", "By", "Memory that the shard holds.", shard => shard.Bytes);
        PerShard("stored", "By", "Size of the shard's snapshot and log.", shard => shard.StoredBytes);
        PerShard("rebuilds", "{rebuild}", "Rebuilds of the table since the shard was loaded.", shard => shard.Rebuilds);

        void PerShard(string name, string? unit, string description, Func<ShardStatistics, double> value) =>
            _meter.CreateObservableGauge(
                "distcuckoo.shard." + name,
                () => shards().Select(shard => new Measurement<double>(value(shard), Tag("shard", shard.Id))),
                unit,
                description);
    }

    public void ObserveProblems(Func<HashSet<ProblemKind>> present) => _meter.CreateObservableGauge(
        "distcuckoo.problem",
        () =>
        {
            HashSet<ProblemKind> now = present();
            return Enum.GetValues<ProblemKind>().Except([ProblemKind.SiloSilent, ProblemKind.SiloDied])
                .Select(kind => new Measurement<int>(now.Contains(kind) ? 1 : 0, Tag("kind", kind.ToString())));
        },
        null,
        "1 while this silo has a problem of this kind.");

    public void ObserveWork(Func<long> bytes) => _meter.CreateObservableGauge(
        "distcuckoo.memory.working", bytes, "By", "Memory of uncommitted writes, scans, and copies of shards being loaded.");

    public void Dispose() => _meter.Dispose();

    private static KeyValuePair<string, object?> Tag(string name, object value) => new(name, value);

    private ShardReply Record(ShardReply reply, bool isWrite, long startedAt)
    {
        if (reply.Status == ReplyStatus.Served)
        {
            (isWrite ? _writeDuration : _readDuration).Record(_machine.GetElapsedTime(startedAt).TotalSeconds);
        }
        else if (reply.Status != ReplyStatus.SendAlone)
        {
            _refusals.Add(reply.Status.ToString());
        }

        return reply;
    }
}
