using DistCuckoo.Bench.Cluster.Servers;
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

    /// <summary>This and the next three are sums over all rounds.</summary>
    public long Keys { get; set; }

    public long BytesSet { get; set; }

    public Usage Server { get; set; }

    public TimeSpan ClientProcessor { get; set; }

    /// <summary>Processor microseconds per key in client and server, and disk bytes per byte set if that is known.</summary>
    public string Costs => $"{ClientProcessor.TotalMicroseconds / Keys:0.00} / {Server.Processor.TotalMicroseconds / Keys:0.00}"
        + (BytesSet > 0 && Server.DiskBytes > 0 ? $" / {(double)Server.DiskBytes / BytesSet:0.0}" : "");

    public double Milliseconds(double percentile) =>
        (double)Latencies.GetValueAtPercentile(percentile) / TimeSpan.TicksPerMillisecond;
}
