using System.Diagnostics;
using System.Globalization;

namespace DistCuckoo.Bench.Cluster.Servers;

/// <summary>What processes have used since they started.</summary>
/// <param name="Processor">User and kernel time together.</param>
/// <param name="DiskBytes">What they, and children that have ended, caused to be written. Only Linux tells.</param>
internal readonly record struct Usage(TimeSpan Processor, long DiskBytes)
{
    private const string Written = "write_bytes:";

    public static Usage Of(params IEnumerable<int> processes) => processes.Aggregate(default(Usage), (sum, id) =>
    {
        using var process = Process.GetProcessById(id);
        string? line = OperatingSystem.IsLinux()
            ? File.ReadLines($"/proc/{id}/io").FirstOrDefault(line => line.StartsWith(Written, StringComparison.Ordinal))
            : null;
        return sum + new Usage(
            process.TotalProcessorTime, line is null ? 0 : long.Parse(line.AsSpan(Written.Length), CultureInfo.InvariantCulture));
    });

    public static Usage operator +(Usage one, Usage other) =>
        new(one.Processor + other.Processor, one.DiskBytes + other.DiskBytes);

    public static Usage operator -(Usage one, Usage other) =>
        new(one.Processor - other.Processor, one.DiskBytes - other.DiskBytes);
}
