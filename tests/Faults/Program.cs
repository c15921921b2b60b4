using System.CommandLine;
using DistCuckoo.Faults.Commands;
using DistCuckoo.Faults.Recording;
using DistCuckoo.Faults.Rig;
using DistCuckoo.Faults.Scenarios;
using DistCuckoo.Faults.Simulation.Trials;

namespace DistCuckoo.Faults;

internal static class Program
{
    private const int Failed = 1;
    private const int CannotRun = 2;
    private const int LogLinesShown = 15;

    private static readonly TimeSpan LogPeriod = TimeSpan.FromSeconds(10);

    private static readonly Option<int?> Faults = new("--faults") { Description = "How many faults. Default: each kind once." };
    private static readonly Option<int?> Keys =
        new("--keys") { Description = "Keys loaded first. Default: 50000; 3000000 for timings." };
    private static readonly Option<int> Seed =
        new("--seed") { Description = "Decides faults and calls.", DefaultValueFactory = _ => 1 };
    private static readonly Option<int?> Rounds =
        new("--rounds") { Description = "Rounds of timings. Default: 1; 0 in a run without --faults." };
    private static readonly Option<int?> Lease =
        new("--lease") { Description = "The silos' lease in seconds. Default: their own." };
    private static readonly Option<string[]> Only =
        new("--only") { Description = "Kinds of fault.", AllowMultipleArgumentsPerToken = true };
    private static readonly Option<FileInfo> SiloProgram = new("--silo") { Description = "Another build's distcuckoo-silo.dll." };
    private static readonly Option<FileInfo> MixWith =
        new("--mix-with") { Description = "A second distcuckoo-silo.dll. Each silo changes between the two at every start." };
    private static readonly Option<DirectoryInfo> Logs = new("--logs") { Description = "Where to keep the silos' logs." };

    private static Task<int> Main(string[] args)
    {
        if (args is [LockHolder.Command, var gateways, var key])
        {
            return LockHolder.RunAsync(gateways, key);
        }

        if (args is [SimulationRun.WorkerCommand, var job])
        {
            return Task.FromResult(SimulationRun.Work(job));
        }

        Only.AcceptOnlyFromAmong([.. Fault.All.Select(fault => fault.Name)]);
        SiloProgram.AcceptExistingOnly();
        MixWith.AcceptExistingOnly();
        var run = new Command("run", "Injects faults and checks what clients saw.")
        {
            Faults, Keys, Seed, Rounds, Lease, Only, SiloProgram, MixWith, Logs,
        };
        run.SetAction(parsed => ReportAsync(() => InSandboxAsync(parsed, withFaults: true)));
        var timings = new Command("timings", "Measures failover, planned moves and a full restart.")
        {
            Keys, Rounds, Lease, SiloProgram, Logs,
        };
        timings.SetAction(parsed => ReportAsync(() => InSandboxAsync(parsed, withFaults: false)));
        var names = new Option<string[]>("--only") { Description = "Mutants, by name.", AllowMultipleArgumentsPerToken = true };
        names.AcceptOnlyFromAmong([.. Mutant.All.Select(mutant => mutant.Name)]);
        var simulated = new Option<int?>("--simulate") { Description = "Lets so many simulated faults be each one's witness." };
        var mutants = new Command("mutants", "Takes each safety check out of a copy, and expects a failure.")
        {
            names, simulated,
        };
        mutants.SetAction(parsed => ReportAsync(async () => await MutantRun.RunAsync(
            Mutant.All.Where(mutant => parsed.GetValue(names) is [_, ..] only
                ? only.Contains(mutant.Name)
                : parsed.GetValue(simulated) is null || mutant.IsSimulated),
            parsed.GetValue(simulated)) ? 0 : Failed));
        var mixed = new Command("mixed", "Builds release 1, and runs the faults with its silos and then with its clients.")
        {
            Faults, Keys, Seed, Rounds, Lease, Only,
        };
        mixed.SetAction(_ => ReportAsync(async () => await MixedRun.RunAsync(args[1..]) ? 0 : Failed));
        return new RootCommand("DistCuckoo's fault suite. See docs/faults.md.") { run, timings, mutants, mixed, Simulate() }
            .Parse(args).InvokeAsync(new InvocationConfiguration { ProcessTerminationTimeout = null });
    }

    private static Command Simulate()
    {
        var faults = new Option<int>("--faults") { Description = "Goes on to further seeds until so many faults have struck." };
        var workers = new Option<int>("--workers") { DefaultValueFactory = _ => Environment.ProcessorCount };
        var plot = new Option<string>("--plot") { Description = "What happens.", DefaultValueFactory = _ => Plots.Default };
        var trace = new Option<bool>("--trace") { Description = "Prints every call, and every request to the store." };
        plot.AcceptOnlyFromAmong([.. Plots.All.Keys]);
        var simulate = new Command("simulate", "Runs the protocol on a simulated clock, network and store.")
        {
            Seed, faults, workers, plot, trace,
        };
        simulate.SetAction(async parsed => await SimulationRun.RunAsync(
            new SimulationJob(parsed.GetValue(Seed), parsed.GetValue(faults), parsed.GetValue(plot), parsed.GetValue(trace)),
            parsed.GetValue(workers)) ? 0 : Failed);
        return simulate;
    }

    private static async Task<int> ReportAsync(Func<Task<int>> command)
    {
        if (!Sandbox.IsInside && await Sandbox.FindObstacleAsync() is { } obstacle)
        {
            await Console.Error.WriteLineAsync(obstacle);
            return CannotRun;
        }

        try
        {
            return await command();
        }
        catch (Exception error)
        {
            Console.WriteLine($"\nFAILED: {(error is ExpectationException ? error.Message : error)}");
            return Failed;
        }
    }

    private static async Task<int> InSandboxAsync(ParseResult parsed, bool withFaults)
    {
        if (!Sandbox.IsInside)
        {
            return await Sandbox.EnterAsync();
        }

        Sandbox.EndWithParent();
        await using var cluster = new Cluster();
        var saver = new Timer(_ => SaveLogs(), null, LogPeriod, LogPeriod);
        try
        {
            return await RunAsync(cluster, parsed, withFaults) ? 0 : Failed;
        }
        catch (Exception)
        {
            foreach (HostedSilo silo in cluster.Silos.OfType<HostedSilo>())
            {
                Console.WriteLine($"\nSilo {silo}:\n{string.Join('\n', silo.Log.Split('\n').TakeLast(LogLinesShown))}");
            }

            throw;
        }
        finally
        {
            await saver.DisposeAsync();
            SaveLogs();
        }

        void SaveLogs()
        {
            if (parsed.GetValue(Logs) is { } folder)
            {
                folder.Create();
                foreach (HostedSilo silo in cluster.Silos.OfType<HostedSilo>())
                {
                    File.WriteAllText(Path.Combine(folder.FullName, $"{silo}.log"), silo.Log);
                }
            }
        }
    }

    private static async Task<bool> RunAsync(Cluster cluster, ParseResult parsed, bool withFaults)
    {
        int keys = parsed.GetValue(Keys) ?? (withFaults ? 50_000 : 3_000_000);
        double lease = parsed.GetValue(Lease) ?? new DistCuckooOptions().LeaseDuration.TotalSeconds;
        Console.WriteLine($"3 silos on PostgreSQL, {keys:N0} keys, leases of {lease} s, {Environment.ProcessorCount} cores");
        string program = parsed.GetValue(SiloProgram)?.FullName ?? Repository.SiloProgram;
        string[] programs = withFaults && parsed.GetValue(MixWith) is { } other ? [program, other.FullName] : [program];
        await cluster.StartAsync(programs, ["--lease", $"{lease}s"], instrumented: withFaults);
        await using (IDistCuckooClient loader = await Cluster.ConnectAsync(Stage.PatientOptions(cluster.Gateways)))
        {
            await BulkKeys.LoadAsync(loader, keys);
        }

        int? faults = withFaults ? parsed.GetValue(Faults) : 0;
        if ((parsed.GetValue(Rounds) ?? (faults is null ? 0 : 1)) is > 0 and var rounds)
        {
            await new Timings(cluster).RunAsync(rounds);
        }

        Fault[] kinds = parsed.GetValue(Only) is [_, ..] only
            ? [.. Fault.All.Where(fault => only.Contains(fault.Name))]
            : [.. (faults is null ? Fault.Quick : Fault.All).Where(fault => !(fault.IsBeyondRelease1 && cluster.IsMixed))];
        return !withFaults || await new FaultRun(cluster, keys, TimeSpan.FromSeconds(lease))
            .RunAsync(kinds, faults ?? kinds.Length, parsed.GetValue(Seed));
    }
}
