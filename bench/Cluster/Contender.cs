using DistCuckoo.Bench.Cluster.Servers;

namespace DistCuckoo.Bench.Cluster;

/// <summary>A server under one configuration, and what was measured of it.</summary>
internal sealed class Contender(string id, string title, Func<IServer> create)
{
    public string Id => id;

    public string Title => title;

    public Func<IServer> Create => create;

    /// <summary>The workloads that it runs.</summary>
    public IReadOnlyList<Workload> Workloads { get; init; } = Workload.Plain;

    public bool MeasuresMemory { get; init; }

    /// <summary>What every key gets while its memory is measured, or null for no expiry.</summary>
    public TimeSpan? Ttl { get; init; }

    public bool MeasuresRestart { get; init; }

    public bool MeasuresSplit { get; init; }

    public Dictionary<Workload, Measurement> Speed { get; } = [];

    /// <summary>Resident bytes, by the number of keys.</summary>
    public SortedDictionary<int, long> Resident { get; } = [];

    public double? RestartSeconds { get; set; }

    public double? SplitStallSeconds { get; set; }

    public double? Rate(Workload workload) => Speed.GetValueOrDefault(workload)?.Rate;

    public double? Bytes(int keys) => Resident.TryGetValue(keys, out long bytes) ? bytes : null;

    public double? BytesPerKey(int from, int to) => (Bytes(to) - Bytes(from)) / (to - from);
}
