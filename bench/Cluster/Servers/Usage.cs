using System.Diagnostics;
using System.Globalization;

namespace DistCuckoo.Bench.Cluster.Servers;

/// <summary>What processes have used since they started.</summary>
/// <param name="Processor">User and kernel time together.</param>
/// <param name="DiskBytes">What they, and children that have ended, caused to be written. Only Linux tells.</param>
/// <param name="Compiling">The processor time of .NET's background compiler, while that thread lasts. Only Linux tells.</param>
internal readonly record struct Usage(TimeSpan Processor, long DiskBytes, TimeSpan Compiling)
{
    private const string Written = "write_bytes:";

    public static Usage Of(params IEnumerable<int> processes) => processes.Aggregate(default(Usage), (sum, id) =>
    {
        using var process = Process.GetProcessById(id);
        return sum + (OperatingSystem.IsLinux()
            ? new Usage(process.TotalProcessorTime, WrittenBy(id), CompilerTimeOf(process))
            : new Usage(process.TotalProcessorTime, 0, default));
    });

    public static Usage operator +(Usage one, Usage other) =>
        new(one.Processor + other.Processor, one.DiskBytes + other.DiskBytes, one.Compiling + other.Compiling);

    public static Usage operator -(Usage one, Usage other) =>
        new(one.Processor - other.Processor, one.DiskBytes - other.DiskBytes, one.Compiling - other.Compiling);

    private static long WrittenBy(int process) => File.ReadLines($"/proc/{process}/io")
        .Where(line => line.StartsWith(Written, StringComparison.Ordinal))
        .Sum(line => long.Parse(line.AsSpan(Written.Length), CultureInfo.InvariantCulture));

    private static TimeSpan CompilerTimeOf(Process process)
    {
        foreach (ProcessThread thread in process.Threads)
        {
            try
            {
                string name = File.ReadAllText($"/proc/{process.Id}/task/{thread.Id}/comm");
                if (name.StartsWith(".NET Tiered", StringComparison.Ordinal))
                {
                    return thread.TotalProcessorTime;
                }
            }
            catch (Exception error) when (error is IOException or InvalidOperationException)
            {
                // The thread has ended.
            }
        }

        return default;
    }
}
