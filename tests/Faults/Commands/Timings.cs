using System.Diagnostics;
using DistCuckoo.Faults.Rig;

namespace DistCuckoo.Faults.Commands;

/// <summary>Measures how long keys are out of reach, for a client on default settings. A failed call ends the run.</summary>
internal sealed class Timings(Cluster cluster)
{
    private static readonly TimeSpan ProbePause = TimeSpan.FromMilliseconds(20);

    public async Task RunAsync(int rounds)
    {
        string[] keys = [.. (await cluster.Store.ShardsAsync()).Select(cluster.NewKeyIn)];
        List<double> failovers = [], moves = [], restarts = [];
        for (int round = 0; round < rounds; round++)
        {
            HostedSilo silo = cluster.Silos[round % cluster.Silos.Length];
            await cluster.SettleAsync(balanced: true);
            moves.Add(await LongestGapAsync(keys, async () =>
            {
                await silo.TerminateAsync();
                await cluster.SettleAsync(balanced: true);
            }));

            failovers.Add(await UntilAllServeAsync(keys, silo.Kill));
            await cluster.SettleAsync(balanced: true);

            restarts.Add(await UntilAllServeAsync(keys, () =>
            {
                Array.ForEach(cluster.Silos, each => each.Kill());
                cluster.StartStopped();
            }));
        }

        await cluster.SettleAsync();
        Console.WriteLine("\n| | Worst | Each round |\n|---|---|---|");
        Print("A killed silo's keys are all served again", failovers);
        Print("Longest pause of a shard while a silo leaves and rejoins", moves);
        Print("All silos killed and restarted, until every shard serves", restarts);
        Console.WriteLine();
    }

    private static void Print(string what, List<double> seconds) => Console.WriteLine(
        $"| {what} | {seconds.Max():0.00} s | {string.Join(", ", seconds.Select(each => $"{each:0.00}"))} |");

    private async Task<double> UntilAllServeAsync(string[] keys, Action fault)
    {
        var clock = Stopwatch.StartNew();
        fault();
        await Task.WhenAll(keys.Select(key => cluster.Client.IncrementAsync(key).AsTask()));
        return clock.Elapsed.TotalSeconds;
    }

    /// <summary>The longest time between two acknowledged writes to one shard, which includes the probe's own pause.</summary>
    private async Task<double> LongestGapAsync(string[] keys, Func<Task> moves)
    {
        await UntilAllServeAsync(keys, () => { });
        Task moving = Task.Run(async () =>
        {
            await Task.Delay(ProbePause);
            await moves();
        });
        double[] gaps = await Task.WhenAll(keys.Select(async key =>
        {
            TimeSpan longest = default;
            for (var clock = Stopwatch.StartNew(); !moving.IsCompleted; clock.Restart())
            {
                await Task.Delay(ProbePause);
                await cluster.Client.IncrementAsync(key);
                longest = clock.Elapsed > longest ? clock.Elapsed : longest;
            }

            return longest.TotalSeconds;
        }));
        await moving;
        return gaps.Max();
    }
}
