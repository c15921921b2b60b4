using System.Diagnostics;
using DistCuckoo.Bench.Cluster.Servers;

namespace DistCuckoo.Bench.Cluster;

/// <summary>Drives every server in the same way.</summary>
/// <param name="rounds">How many to measure.</param>
/// <param name="roundLength">The length of each.</param>
/// <param name="warmUp">The longest warm-up. It ends after a second in which neither client nor server compiled much.</param>
internal sealed class LoadGenerator(int rounds, TimeSpan roundLength, TimeSpan warmUp)
{
    private const int LoadCallers = 8;

    public static readonly TimeSpan WarmUp = TimeSpan.FromSeconds(12);

    private static readonly TimeSpan WarmUpStep = TimeSpan.FromSeconds(1);

    /// <summary>Stores the keys from <paramref name="from"/> up to the data set's count.</summary>
    public static Task FillAsync(IServer server, Dataset data, int from = 0)
    {
        int batch = Math.Clamp(100_000 / data.ValueBytes, 2, 1000);
        int next = from;
        return Task.WhenAll(Enumerable.Range(0, LoadCallers).Select(_ => Task.Run(async () =>
        {
            Caller caller = server.NewCaller(data, batch);
            for (int start; (start = Interlocked.Add(ref next, batch) - batch) < data.Count;)
            {
                for (int slot = 0; slot < batch; slot++)
                {
                    caller.Choose(slot, Math.Min(start + slot, data.Count - 1), toWrite: true);
                }

                await caller.WriteAsync();
            }
        })));
    }

    /// <summary>Warms up, then adds its rounds to <paramref name="measurement"/>.</summary>
    public async Task MeasureAsync(IServer server, Workload workload, Dataset data, Measurement measurement)
    {
        var callers = new Caller[workload.Callers];
        for (int i = 0; i < callers.Length; i++)
        {
            callers[i] = workload.OwnClients ? await server.NewClientAsync(data) : server.NewCaller(data, workload.Batch);
        }

        for (TimeSpan spent = default; spent < warmUp; spent += WarmUpStep)
        {
            TimeSpan before = Compiling();
            await RunAsync(callers, workload, data, WarmUpStep, new Measurement());
            if ((Compiling() - before).Duration() < WarmUpStep / 20)
            {
                break;
            }
        }

        (Usage serverBefore, TimeSpan clientBefore) = (server.Usage, Environment.CpuUsage.TotalTime);
        for (int round = 0; round < rounds; round++)
        {
            await RunAsync(callers, workload, data, roundLength * workload.RoundLengths, measurement);
        }

        measurement.Server += server.Usage - serverBefore;
        measurement.ClientProcessor += Environment.CpuUsage.TotalTime - clientBefore;

        TimeSpan Compiling() => (server.Usage + Usage.Of(Environment.ProcessId)).Compiling;
    }

    private static async Task RunAsync(
        Caller[] callers, Workload workload, Dataset data, TimeSpan length, Measurement measurement)
    {
        // Timing every call of 256 callers would take a good part of the client's processor.
        int timedEvery = workload.Callers > 32 ? 16 : 1;
        using var end = new CancellationTokenSource(length);
        var clock = Stopwatch.StartNew();
        (long Made, long Written)[] calls = await Task.WhenAll(callers.Select(caller => Task.Run(async () =>
        {
            var random = new Random();
            long made = 0, written = 0;
            for (; !end.IsCancellationRequested; made++)
            {
                bool writes = random.NextDouble() >= workload.Reads;
                written += writes ? 1 : 0;
                for (int slot = 0; slot < workload.Batch; slot++)
                {
                    caller.Choose(slot, workload.Pick(random, data.Count), writes);
                }

                long startedAt = made % timedEvery == timedEvery - 1 ? Stopwatch.GetTimestamp() : 0;
                await (writes ? caller.WriteAsync() : caller.ReadAsync());
                if (startedAt != 0)
                {
                    measurement.Latencies.RecordValue(Stopwatch.GetElapsedTime(startedAt).Ticks);
                }
            }

            return (made, written);
        })));
        long keys = calls.Sum(caller => caller.Made) * workload.Batch;
        measurement.Rates.Add(keys / clock.Elapsed.TotalSeconds);
        measurement.Keys += keys;
        measurement.BytesSet += calls.Sum(caller => caller.Written) * workload.Batch * (Dataset.KeyBytes + data.ValueBytes);
    }
}
