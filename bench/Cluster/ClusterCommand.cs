using System.CommandLine;
using System.Diagnostics;
using DistCuckoo.Bench.Cluster.Servers;
using DistCuckoo.Bench.Reporting;

namespace DistCuckoo.Bench.Cluster;

/// <summary>Runs each server in turn, alone, under the same load.</summary>
/// <param name="field">The servers.</param>
/// <param name="load">What drives them.</param>
/// <param name="rounds">Rounds of each measurement.</param>
internal sealed class ClusterCommand(Field field, LoadGenerator load, int rounds)
{
    /// <summary>For tables that are still growing to finish, in any of the servers.</summary>
    private static readonly TimeSpan Settle = TimeSpan.FromSeconds(2);

    public static Command Create()
    {
        string[] allServers = [.. new Field(1, 1).All.Select(contender => contender.Id)];
        string[] allRows = [.. Target.Of(new Field(1, 1)).Select(target => target.Row).Distinct()];
        Option<int> keys = Number("--keys", "Keys of 16 bytes with values of 32.", 5_000_000, 10_000, 20_000_000);
        Option<int> rounds = Number("--rounds", "Rounds of each measurement.", 3, 1, 100);
        Option<int> starts = Number("--starts", "Fresh starts of each server, for the speeds that have targets.", 3, 1, 100);
        Option<int> seconds = Number("--seconds", "Length of a round.", 2, 1, 600);
        Option<int> connections = Number("--connections", "Multiplexers for batches to Redis and Garnet.", 2, 1, 64);
        Option<string[]> rows = Choice("--rows", "Runs only what these rows of the targets need.", allRows);
        Option<string[]> servers = Choice("--servers", "Which servers to run; all by default.", allServers);
        Option<string[]> parts = Choice("--only", "What to measure; everything by default.", Parts.All);
        var isShort = new Option<bool>("--short")
        {
            Description = "Five minutes: 2 million keys, one start, rounds of 1 s and, unless told otherwise, the quick rows.",
        };
        var plots =
            new Option<string>("--plots") { Description = "Where to write plots.", DefaultValueFactory = _ => "artifacts/plots" };
        var command = new Command("cluster", "DistCuckoo, Redis and Garnet side by side.")
        {
            isShort, rows, servers, parts, keys, rounds, starts, seconds, connections, plots,
        };
        command.SetAction(async parsed =>
        {
            var field = new Field(Setting(keys, 2_000_000), parsed.GetValue(connections));
            var length = TimeSpan.FromSeconds(Setting(seconds, 1));
            var load = new LoadGenerator(parsed.GetValue(rounds), length, LoadGenerator.WarmUp);
            var run = new ClusterCommand(field, load, parsed.GetValue(rounds));
            string[]? chosenRows = Chosen(rows)
                ?? (parsed.GetValue(isShort) && Chosen(parts) is null ? [.. allRows.Except(Target.SlowRows)] : null);
            (Contender Server, string Part)[] needs =
                [.. Target.Of(field).Where(target => chosenRows?.Contains(target.Row) ?? true)
                    .SelectMany(target => target.Needs)];

            // Rates differ more between two starts of a server, and over minutes, than between its rounds.
            bool allRan = true;
            for (int start = 0; start < Setting(starts, 1); start++)
            {
                foreach (Contender server in field.All.Where(server => (Chosen(servers) ?? allServers).Contains(server.Id)))
                {
                    IEnumerable<string> wanted = (Chosen(parts) ?? Parts.All)
                        .Where(part => (start == 0 && chosenRows is null) || needs.Contains((server, part)))
                        .Where(part => start == 0 || (server != field.Tenfold && part is not (Parts.Memory or Parts.Restart)));
                    allRan &= await run.TryMeasureAsync(server, [.. wanted]);
                }
            }

            new ClusterReport(field).Write(Console.Out, parsed.GetRequiredValue(plots));
            return allRan ? 0 : 1;

            int Setting(Option<int> option, int ifShort) =>
                parsed.GetValue(isShort) && parsed.GetResult(option) is not { Implicit: false }
                    ? ifShort
                    : parsed.GetValue(option);

            string[]? Chosen(Option<string[]> option) => parsed.GetValue(option) is [_, ..] some ? some : null;
        });
        return command;
    }

    public static Option<int> Number(string name, string description, int usual, int least, int most)
    {
        var option = new Option<int>(name) { Description = description, DefaultValueFactory = _ => usual };
        option.Validators.Add(result =>
        {
            if (result.Tokens is [var token] && int.TryParse(token.Value, out int value) && (value < least || value > most))
            {
                result.AddError($"{name} must be from {least} to {most}.");
            }
        });
        return option;
    }

    public static Option<string[]> Choice(string name, string description, string[] values) =>
        new Option<string[]>(name) { Description = description, AllowMultipleArgumentsPerToken = true }
            .AcceptOnlyFromAmong(values);

    /// <summary>A server that fails must not cost the figures of the others.</summary>
    private async Task<bool> TryMeasureAsync(Contender contender, string[] parts)
    {
        try
        {
            await MeasureAsync(contender, parts);
            return true;
        }
        catch (Exception error)
        {
            Console.Error.WriteLine($"{contender.Title} FAILED: {error.Message}");
            return false;
        }
    }

    private async Task MeasureAsync(Contender contender, string[] parts)
    {
        Workload[] workloads = [.. contender.Workloads.Where(workload => parts.Contains(workload.Id))];
        bool restarts = contender.MeasuresRestart && parts.Contains(Parts.Restart);
        if (contender.MeasuresSplit && parts.Contains(Parts.Split))
        {
            await using var fresh = (DistCuckooServer)contender.Create();
            await fresh.StartAsync();
            double stall = await SplitStall.MeasureAsync(fresh);
            contender.SplitStallSeconds = Math.Max(contender.SplitStallSeconds ?? 0, stall);
            Console.Error.WriteLine($"{contender.Title}: a small write beside its split took up to {stall:0.00} s");
        }

        if (contender.MeasuresMemory && parts.Contains(Parts.Memory))
        {
            await using IServer fresh = contender.Create();
            await fresh.StartAsync();
            int steps = (contender.Ttl is null ? field.ManyKeys : field.Keys) / field.FewKeys;
            await GrowAsync(contender, fresh, [.. Enumerable.Range(1, steps).Select(step => step * field.FewKeys)]);
        }

        if (workloads.Length == 0 && !restarts)
        {
            return;
        }

        await using IServer server = contender.Create();
        await server.StartAsync();
        var data = new Dataset(contender == field.Tenfold ? field.TenfoldKeys : field.Keys);
        if (restarts || workloads.Any(workload => workload.Data is null))
        {
            await (contender == field.Tenfold
                ? GrowAsync(contender, server, [field.FewKeys, field.Keys, data.Count])
                : LoadGenerator.FillAsync(server, data));
        }

        if (restarts)
        {
            await RestartAsync(contender, server);
        }

        Dataset? filled = null;
        foreach (Workload workload in workloads)
        {
            if (workload.Data is not null && workload.Data != filled)
            {
                await LoadGenerator.FillAsync(server, filled = workload.Data);
            }

            Measurement speed = contender.Speed.GetValueOrDefault(workload) ?? new();
            await load.MeasureAsync(server, workload, workload.Data ?? data, speed);
            contender.Speed[workload] = speed;
            string rates = string.Join(", ", speed.Rates.TakeLast(rounds).Select(rate => $"{rate / 1000:0.0}"));
            Console.Error.WriteLine($"{contender.Title}: {workload.Title}: {rates} thousand keys/s; {speed.Costs}");
        }
    }

    private static async Task GrowAsync(Contender contender, IServer server, int[] counts)
    {
        foreach ((int from, int to) in counts.Prepend(0).Zip(counts))
        {
            var clock = Stopwatch.StartNew();
            await LoadGenerator.FillAsync(server, new Dataset(to, Ttl: contender.Ttl), from);
            double rate = (to - from) / clock.Elapsed.TotalSeconds;
            await Task.Delay(Settle);
            contender.Resident[to] = server.ResidentBytes;
            Console.Error.WriteLine(
                $"{contender.Title}: {to:N0} keys, inserted at {rate:N0} a second: {contender.Resident[to] >> 20} MiB resident");
        }
    }

    private async Task RestartAsync(Contender contender, IServer server)
    {
        double[] seconds = new double[rounds];
        for (int round = 0; round < rounds; round++)
        {
            await server.StopAsync();
            var clock = Stopwatch.StartNew();
            await server.StartAsync();
            seconds[round] = clock.Elapsed.TotalSeconds;
        }

        contender.RestartSeconds = seconds.Median();
        Console.Error.WriteLine($"{contender.Title}: restarted in {contender.RestartSeconds:0.00} s");
    }
}
