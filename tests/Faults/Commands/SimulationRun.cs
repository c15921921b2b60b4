using System.Diagnostics;
using System.Globalization;
using System.Text.Json;
using DistCuckoo.Faults.Checking;
using DistCuckoo.Faults.Rig;
using DistCuckoo.Faults.Simulation.Engine;
using DistCuckoo.Faults.Simulation.Trials;

namespace DistCuckoo.Faults.Commands;

/// <summary>Seeds from <paramref name="Seed"/> on, <paramref name="Stride"/> apart, up to so many faults.</summary>
internal sealed record SimulationJob(int Seed, int Faults, string Plot = Plots.Default, bool Trace = false, int Stride = 1);

/// <summary>What some seeds came to. It stops at the first that has a <see cref="Failure"/>.</summary>
internal sealed class SimulationReport
{
    /// <summary>By seed.</summary>
    public Dictionary<int, long> Digests { get; init; } = [];

    public Dictionary<string, int> Faults { get; init; } = [];

    public Dictionary<Ending, int> Calls { get; init; } = [];

    public int Holds { get; set; }

    public long Steps { get; set; }

    public TimeSpan Simulated { get; set; }

    public TimeSpan Processor { get; set; }

    public string? Trace { get; set; }

    public string? Failure { get; set; }
}

/// <summary>Deals seeds to worker processes, since a <see cref="Scheduler"/> needs the thread pool to itself.</summary>
internal static class SimulationRun
{
    public const string WorkerCommand = "simulation-worker";
    public const string FailureLabel = "FAILED with seed";

    private const int LinesShown = 400;

    /// <summary>Prints what was found, and returns whether every promise held.</summary>
    public static async Task<bool> RunAsync(SimulationJob job, int workers)
    {
        long startedAt = Stopwatch.GetTimestamp();
        workers = Math.Clamp(job.Faults / 1000, 1, Math.Max(1, workers));
        SimulationReport[] reports = await Task.WhenAll(Enumerable.Range(0, workers).Select(worker => InWorkerAsync(
            job with { Seed = job.Seed + worker, Stride = workers, Faults = (job.Faults + workers - 1) / workers })));
        int faults = reports.Sum(report => report.Faults.Values.Sum());
        double processor = reports.Sum(report => report.Processor.TotalSeconds);
        var kinds = reports.SelectMany(report => report.Faults).GroupBy(kind => kind.Key, kind => kind.Value);
        Console.WriteLine(string.Concat(reports.Select(report => report.Trace + report.Failure)));
        Console.WriteLine(string.Join(", ", kinds.OrderBy(kind => kind.Key).Select(kind => $"{kind.Key} {kind.Sum()}")));
        Console.WriteLine(
            $"{faults:N0} faults in {reports.Sum(report => report.Digests.Count):N0} seeds, "
            + $"{reports.Sum(report => report.Simulated.TotalHours):0.00} simulated hours, "
            + $"{reports.Sum(report => report.Steps):N0} steps. {Calls(Ending.Answered):N0} calls were answered, "
            + $"{Calls(Ending.Failed):N0} failed and {Calls(Ending.Unknown):N0} had an unknown outcome; "
            + $"locks were held {reports.Sum(report => report.Holds):N0} times.\n"
            + $"It took {Stopwatch.GetElapsedTime(startedAt).TotalSeconds:0} s, and {processor:0.0} s of processor time: "
            + $"{faults / processor:0} faults for each.");
        return reports.All(report => report.Failure is null);

        int Calls(Ending ending) => reports.Sum(report => report.Calls.GetValueOrDefault(ending));
    }

    public static async Task<SimulationReport> InWorkerAsync(SimulationJob job)
    {
        using var worker = new ChildProcess([.. Sandbox.Self, WorkerCommand, JsonSerializer.Serialize(job)], Scheduler.Variables);
        Expect.That(await worker.WaitForExitAsync(int.MaxValue / 1000) == 0, $"The worker for {job} died: {worker.Output}");
        return JsonSerializer.Deserialize<SimulationReport>(worker.Output);
    }

    /// <summary>The worker's whole life.</summary>
    public static int Work(string order)
    {
        SimulationJob job = JsonSerializer.Deserialize<SimulationJob>(order);
        var report = new SimulationReport();
        int seed = job.Seed;
        KeepToOneCore(seed);
        do
        {
            Add(report, seed, job, Trial.Run(seed, Plots.All[job.Plot], job.Trace));
            seed += job.Stride;
        }
        while (report.Failure is null && report.Faults.Values.Sum() < job.Faults);

        report.Processor = Environment.CpuUsage.TotalTime;
        Console.WriteLine(JsonSerializer.Serialize(report));
        return 0;
    }

    /// <summary>Waking a thread on another core costs more than most steps do. Threads that start later inherit this.</summary>
    private static void KeepToOneCore(int worker)
    {
        if (OperatingSystem.IsLinux() || OperatingSystem.IsWindows())
        {
            using var self = Process.GetCurrentProcess();
            long allowed = self.ProcessorAffinity;
            long[] cores = [.. Enumerable.Range(0, 64).Select(core => allowed & (1L << core)).Where(core => core != 0)];
            self.ProcessorAffinity = (nint)cores[(uint)worker % cores.Length];
        }
    }

    private static void Add(SimulationReport report, int seed, SimulationJob job, Verdict verdict)
    {
        report.Digests[seed] = verdict.Scheduler.Digest;
        report.Holds += verdict.History.Holds;
        report.Steps += verdict.Scheduler.Steps;
        report.Simulated += verdict.Scheduler.Now;
        foreach ((string kind, int count) in verdict.Journal.Faults)
        {
            report.Faults[kind] = report.Faults.GetValueOrDefault(kind) + count;
        }

        foreach ((Ending ending, int count) in verdict.History.Calls.CountBy(call => call.Ending))
        {
            report.Calls[ending] = report.Calls.GetValueOrDefault(ending) + count;
        }

        if (job.Trace || verdict.Problem is not null)
        {
            report.Trace = string.Join('\n', verdict.Journal.Lines.TakeLast(job.Trace ? int.MaxValue : LinesShown)) + "\n";
        }

        report.Failure = verdict.Problem is null ? null : string.Create(
            CultureInfo.InvariantCulture,
            $"\n{FailureLabel} {seed}: {verdict.Problem}\nTo see every step: simulate --seed {seed} --plot {job.Plot} --trace\n");
    }
}
