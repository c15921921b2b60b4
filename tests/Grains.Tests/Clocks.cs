namespace DistCuckoo.Grains.Tests;

/// <summary>A wall clock and a monotonic clock that are set apart from each other, which the usual fake cannot do.</summary>
internal sealed class Clocks : TimeProvider
{
    /// <summary>The wall clock, in Unix milliseconds.</summary>
    public long Now { get; set; } = 1_000_000;

    public TimeSpan Elapsed { get; set; }

    public override long TimestampFrequency => TimeSpan.TicksPerSecond;

    public override DateTimeOffset GetUtcNow() => DateTimeOffset.FromUnixTimeMilliseconds(Now);

    public override long GetTimestamp() => Elapsed.Ticks;
}
