using DistCuckoo.Bench.Reporting;
using HdrHistogram;

namespace DistCuckoo.Bench.Cluster;

/// <summary>The rounds of one workload on one server.</summary>
internal sealed class Measurement
{
    /// <summary>Keys per second.</summary>
    public List<double> Rates { get; } = [];

    public double Rate => Rates.Median();

    /// <summary>The calls of all rounds, in ticks of a <see cref="TimeSpan"/>.</summary>
    public HistogramBase Latencies { get; } = new LongConcurrentHistogram(1, TimeSpan.TicksPerMinute * 5, 2);

    public double Milliseconds(double percentile) =>
        (double)Latencies.GetValueAtPercentile(percentile) / TimeSpan.TicksPerMillisecond;
}
