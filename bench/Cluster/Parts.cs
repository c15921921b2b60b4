namespace DistCuckoo.Bench.Cluster;

/// <summary>The names of what is measured beside the workloads.</summary>
internal static class Parts
{
    public const string Memory = "memory";
    public const string Restart = "restart";
    public const string Split = "split";

    public static string[] All => [.. Workload.All.Select(workload => workload.Id), Memory, Restart, Split];
}
