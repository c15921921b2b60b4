using System.Diagnostics;
using DistCuckoo.Faults.Rig;

namespace DistCuckoo.Faults.Scenarios;

/// <summary>A holder of a lock in a process of its own, so that it can be paused.</summary>
internal static class LockHolder
{
    public const string Command = "hold-lock";

    public static readonly TimeSpan Lease = TimeSpan.FromSeconds(3);

    /// <summary>Prints its token and, once the lock is lost, the machine's timestamp from when it last trusted it.</summary>
    public static async Task<int> RunAsync(string gateways, string key)
    {
        await using IDistCuckooClient client = await Cluster.ConnectAsync(Stage.PatientOptions(gateways));
        await using DistCuckooLock held = await client.LockAsync(key, Lease);
        Console.WriteLine(held.FencingToken);
        long trusted = 0;

        // It sleeps without a timer, so after a pause it looks before any timer has fired.
        for (long now = Stopwatch.GetTimestamp(); !held.Lost.IsCancellationRequested; now = Stopwatch.GetTimestamp())
        {
            trusted = now;
            Thread.Sleep(1);
        }

        Console.WriteLine(trusted);
        return 0;
    }
}
