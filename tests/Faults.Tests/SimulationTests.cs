using DistCuckoo.Faults.Checking;
using DistCuckoo.Faults.Commands;

namespace DistCuckoo.Faults.Tests;

public sealed class SimulationTests
{
    [Fact]
    public async Task Faults_break_no_promise_and_a_seed_replays_exactly()
    {
        SimulationReport several = await RunAsync(new SimulationJob(Seed: 1, Faults: 60, "storm"));
        (int seed, long digest) = several.Digests.Last();

        // In a new process, without the seeds before it, and with the trace on.
        SimulationReport alone = await RunAsync(new SimulationJob(seed, Faults: 0, "storm", Trace: true));

        Assert.Equal(digest, alone.Digests[seed]);
        Assert.Distinct(several.Digests.Values);
        Assert.InRange(several.Calls[Ending.Answered], 50, int.MaxValue);
        Assert.Contains("commit of record", alone.Trace);
    }

    [Theory]
    [Trait("Suite", "Slow")]
    [InlineData("mixed", 1)]
    [InlineData("eviction", 100)]
    [InlineData("deposed-owner", 10)]
    [InlineData("replacement", 15)]
    [InlineData("store-goes-back", 30)]
    [InlineData("store-goes-back-with-crash", 5)]
    public async Task Each_plot_ends_well(string plot, int faults) => await RunAsync(new SimulationJob(Seed: 1, faults, plot));

    private static async Task<SimulationReport> RunAsync(SimulationJob job)
    {
        SimulationReport report = await SimulationRun.InWorkerAsync(job);
        Assert.True(report.Failure is null, report.Trace + report.Failure);
        return report;
    }
}
