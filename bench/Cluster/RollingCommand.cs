using System.CommandLine;
using System.Diagnostics;
using DistCuckoo.Bench.Cluster.Servers;
using DistCuckoo.Bench.Reporting;

namespace DistCuckoo.Bench.Cluster;

/// <summary>What rebuilds and splits cost the callers of a busy silo, and how a scan's time grows with the table.</summary>
internal static class RollingCommand
{
    private static readonly Workload Mixed = new("mixed", "80% reads", Callers: 256, Reads: 0.8);
    private static readonly TimeSpan AtRest = TimeSpan.FromSeconds(6);

    public static Command Create()
    {
        Option<int> keys = ClusterCommand.Number("--keys", "Keys of 16 bytes with values of 32.", 5_000_000, 10_000, 100_000_000);
        Option<int> rounds = ClusterCommand.Number("--rounds", "Rounds of each measurement.", 3, 1, 100);
        var command =
            new Command("rolling", "Calls during rebuilds and splits, and the time of a scan.") { keys, rounds };
        command.SetAction(parsed => RunAsync(new Dataset(parsed.GetValue(keys)), parsed.GetValue(rounds)));
        return command;
    }

    private static async Task RunAsync(Dataset data, int rounds)
    {
        await using var server = new DistCuckooServer();
        await server.StartAsync();
        await LoadGenerator.FillAsync(server, data with { Count = data.Count / 10 });
        double tenth = await ScanSecondsAsync(server.Client, data.Count / 10, rounds);
        await LoadGenerator.FillAsync(server, data, data.Count / 10);
        double whole = await ScanSecondsAsync(server.Client, data.Count, rounds);
        var top = new Measurement();
        await new LoadGenerator(rounds, TimeSpan.FromSeconds(2), LoadGenerator.WarmUp).MeasureAsync(server, Mixed, data, top);
        double rate = top.Rate / 2;

        var table = new MarkdownTable(
            "Round", "p99 at rest", "p99 rebuilding", "Ratio", "Rebuild took", "Memory rose by", "Failed calls");
        IDistCuckooAdmin admin = server.Client.Admin;
        await RunSteadilyAsync(server, data, rate, Task.Delay(AtRest / 2));
        for (int round = 1; round <= rounds; round++)
        {
            Window rest = await RunSteadilyAsync(server, data, rate, Task.Delay(AtRest));
            double shardBytes = (await admin.GetStatusAsync()).Shards.Average(shard => shard.Bytes);
            long before = server.ResidentBytes;
            var clock = Stopwatch.StartNew();
            Window busy = await RunSteadilyAsync(server, data, rate, FinishAsync(admin, admin.StartRebuildAsync()));
            table.Add(
                $"{round}",
                $"{rest.P99:0.00} ms",
                $"{busy.P99:0.00} ms",
                $"{busy.P99 / rest.P99:0.00}×",
                $"{clock.Elapsed.TotalSeconds:0.0} s",
                $"{(busy.PeakBytes - before) / shardBytes:0.00} shards",
                $"{rest.Failed + busy.Failed}");
        }

        Console.WriteLine($"{data.Count:N0} keys, {Mixed.Title}, {rate:N0} calls a second (half the top rate):\n\n{table}");
        Console.WriteLine(
            $"A scan of {data.Count / 10:N0} keys took {tenth:0.000} s, "
            + $"and of {data.Count:N0} {whole:0.000} s: {whole / tenth:0.0}×.");

        var splitClock = Stopwatch.StartNew();
        Window split = await RunSteadilyAsync(server, data, rate, FinishAsync(admin, admin.StartSplitAsync()));
        Console.WriteLine(
            $"Splitting every shard under that load took {splitClock.Elapsed.TotalSeconds:0} s. "
            + $"The longest call took {split.Longest:0} ms, and {split.Failed} failed.");
    }

    public static async Task FinishAsync(IDistCuckooAdmin admin, Task<MaintenanceStart> starting)
    {
        MaintenanceStatus ended = await admin.WaitForMaintenanceAsync((await starting).Status.Id);
        if (ended.Done.FirstOrDefault(step => step.Problem is not null) is { } skipped)
        {
            throw new InvalidOperationException(skipped.Problem);
        }
    }

    private static async Task<double> ScanSecondsAsync(IDistCuckooClient client, int count, int rounds)
    {
        // The first few rounds warm the JIT, which would otherwise slow the small scan and flatter the ratio.
        List<double> seconds = [];
        for (var warm = Stopwatch.StartNew(); seconds.Count < rounds;)
        {
            bool counts = warm.Elapsed > TimeSpan.FromSeconds(3);
            var clock = Stopwatch.StartNew();
            int found = await client.ScanAsync().CountAsync();
            seconds.AddRange(found != count ? throw new InvalidOperationException($"The scan found {found} of {count} keys.")
                : counts ? [clock.Elapsed.TotalSeconds] : []);
        }

        return seconds.Median();
    }

    /// <summary>
    /// Starts calls on schedule, whether or not earlier ones have ended, so that a stall counts for every call that it delays.
    /// </summary>
    private static Task<Window> RunSteadilyAsync(DistCuckooServer server, Dataset data, double rate, Task until) =>
        Task.Factory.StartNew(
        () =>
        {
            var calls = new Measurement();
            var idle = new System.Collections.Concurrent.ConcurrentQueue<Caller>();
            (long started, long ended, int failed, long peak) = (0, 0, 0, 0);
            var clock = Stopwatch.StartNew();
            for (int tick = 0; !until.IsCompleted; tick++, Thread.Sleep(1))
            {
                peak = tick % 32 == 0 ? Math.Max(peak, server.ResidentBytes) : peak;
                long now = Stopwatch.GetTimestamp();
                for (long due = (long)(clock.Elapsed.TotalSeconds * rate); started < due; started++)
                {
                    _ = CallAsync(idle.TryDequeue(out Caller? caller) ? caller : server.NewCaller(data, 1), now);
                }
            }

            until.GetAwaiter().GetResult();
            SpinWait.SpinUntil(() => Interlocked.Read(ref ended) == started);
            return new Window(calls.Milliseconds(99), calls.Milliseconds(100), peak, failed);

            async Task CallAsync(Caller caller, long startedAt)
            {
                try
                {
                    bool writes = Random.Shared.NextDouble() >= Mixed.Reads;
                    caller.Choose(0, Random.Shared.Next(data.Count), writes);
                    await (writes ? caller.WriteAsync() : caller.ReadAsync());
                    calls.Latencies.RecordValue(Stopwatch.GetElapsedTime(startedAt).Ticks);
                    idle.Enqueue(caller);
                }
                catch (Exception)
                {
                    Interlocked.Increment(ref failed);
                }

                Interlocked.Increment(ref ended);
            }
        },
        CancellationToken.None,
        TaskCreationOptions.LongRunning,
        TaskScheduler.Default);

    private sealed record Window(double P99, double Longest, long PeakBytes, int Failed);
}
