using System.CommandLine;
using System.Diagnostics;
using DistCuckoo.Bench.Cluster;
using DistCuckoo.Bench.Cluster.Servers;
using DistCuckoo.Bench.Reporting;

namespace DistCuckoo.Bench.Memory;

/// <summary>What expiry costs: in the speed of calls, when many keys go at once, and when they go one by one.</summary>
internal sealed class ExpiryCommand(int keys)
{
    private static readonly TimeSpan Second = TimeSpan.FromSeconds(1), Hour = TimeSpan.FromHours(1);
    private static readonly Workload Mixed = new("mixed", "95% reads, 32 callers", 32, Reads: 0.95);

    private readonly MarkdownTable _report = new("", "Without", "With expiry", "Ratio");

    public static Command Create()
    {
        Option<int> keys = ClusterCommand.Number(
            "--keys", "Keys that expire at once; five times as many expire over an hour.", 1_000_000, 10_000, 4_000_000);
        Option<string[]> only =
            ClusterCommand.Choice("--only", "What to measure; everything by default.", ["speed", "mass", "spread"]);
        var command = new Command("expiry", "The cost of keys that expire.") { keys, only };
        command.SetAction(async parsed =>
        {
            var run = new ExpiryCommand(parsed.GetValue(keys));
            foreach (string part in parsed.GetValue(only) is [_, ..] some ? some : ["speed", "mass", "spread"])
            {
                await (part switch { "speed" => run.SpeedAsync(), "mass" => run.MassAsync(), _ => run.SpreadAsync() });
            }

            Console.WriteLine(run._report);
        });
        return command;
    }

    private static async Task<long> CountedBytesAsync(DistCuckooServer server) =>
        (await server.Client.Admin.GetStatusAsync()).Silos[0].Bytes;

    /// <summary>Stores a range of keys in small batches, each with a time to live of its own.</summary>
    private static Task FillAsync(DistCuckooServer server, int from, int count, Func<TimeSpan?> ttl)
    {
        const int Batch = 16;
        var options = new ParallelOptions { MaxDegreeOfParallelism = 512 };
        return Parallel.ForAsync(0, count / Batch, options, (batch, _) =>
        {
            Caller caller = server.NewCaller(new Dataset(from + count, Ttl: ttl()), Batch);
            for (int slot = 0; slot < Batch; slot++)
            {
                caller.Choose(slot, from + (batch * Batch) + slot, toWrite: true);
            }

            return caller.WriteAsync();
        });
    }

    private async Task SpeedAsync()
    {
        await using DistCuckooServer plain = new(), expiring = new();
        (DistCuckooServer Server, Dataset Data)[] sides = [(plain, new Dataset(keys)), (expiring, new Dataset(keys, Ttl: Hour))];
        foreach ((DistCuckooServer server, Dataset data) in sides)
        {
            await server.StartAsync();
            await LoadGenerator.FillAsync(server, data);
        }

        foreach (Workload workload in (Workload[])[Workload.GetMany, Workload.SetMany with { RoundLengths = 2 }])
        {
            Measurement[] speeds = [new(), new()];
            for (int turn = 0; turn < 10; turn++)
            {
                var load = new LoadGenerator(rounds: 1, Second / 2, warmUp: turn < 2 ? LoadGenerator.WarmUp : TimeSpan.Zero);
                await load.MeasureAsync(sides[turn % 2].Server, workload, sides[turn % 2].Data, speeds[turn % 2]);
            }

            Add($"{workload.Title}, thousands of keys a second", speeds[0].Rate / 1000, speeds[1].Rate / 1000);
        }
    }

    private async Task MassAsync()
    {
        await using var server = new DistCuckooServer();
        await server.StartAsync();
        var staying = new Dataset(keys);
        var clock = Stopwatch.StartNew();
        await LoadGenerator.FillAsync(server, staying);
        long countedBefore = await CountedBytesAsync(server);

        // Time enough to store them, and then to measure the calls before they expire.
        TimeSpan due = (clock.Elapsed * 4) + (6 * Second);
        await FillAsync(server, keys, keys, () => due - clock.Elapsed);
        (long counted, long resident) = (await CountedBytesAsync(server), server.ResidentBytes);
        Measurement before = new(), during = new();
        var load = new LoadGenerator(rounds: 1, Second, warmUp: TimeSpan.Zero);
        await load.MeasureAsync(server, Mixed, staying, new Measurement());
        while (clock.Elapsed + Second < due)
        {
            await load.MeasureAsync(server, Mixed, staying, before);
        }

        await Task.Delay(TimeSpan.FromTicks(Math.Max(0, (due - clock.Elapsed).Ticks)));
        long mostlyBack = countedBefore + ((counted - countedBefore) / 10);
        while (await CountedBytesAsync(server) > mostlyBack && clock.Elapsed < due + (60 * Second))
        {
            await load.MeasureAsync(server, Mixed, staying, during);
        }

        string title = $"{Mixed.Title}, as {keys:N0} other keys expire at once: p99 in ms";
        Add(title, before.Milliseconds(99), during.Milliseconds(99));
        _report.Add("… seconds until 90% of their memory is back", "", $"{(clock.Elapsed - due).TotalSeconds:0}", "");
        Add("… resident MiB, before and after", resident >> 20, server.ResidentBytes >> 20);
    }

    private async Task SpreadAsync()
    {
        await using var server = new DistCuckooServer();
        await server.StartAsync();

        // The JIT is busy for a while after the first calls.
        await FillAsync(server, 5 * keys, keys / 5, () => null);
        await Task.Delay(8 * Second);
        double idle = await ProcessorPercentAsync(5 * Second);
        await FillAsync(server, 0, 5 * keys, () => Hour * (1 - Random.Shared.NextDouble()));
        await Task.Delay(3 * Second);
        double sweeping = await ProcessorPercentAsync(10 * Second);
        Add($"Percent of a core, at rest and as {5 * keys:N0} keys expire over an hour", idle, sweeping);

        async Task<double> ProcessorPercentAsync(TimeSpan time)
        {
            TimeSpan start = server.Usage.Processor;
            await Task.Delay(time);
            return 100 * ((server.Usage.Processor - start) / time);
        }
    }

    private void Add(string title, double without, double with) =>
        _report.Add(title, $"{without:#,0.#}", $"{with:#,0.#}", $"{with / without:0.00}");
}
