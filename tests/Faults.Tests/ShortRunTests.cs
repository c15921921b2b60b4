using DistCuckoo.Faults.Commands;
using DistCuckoo.Faults.Rig;
using DistCuckoo.Faults.Scenarios;
using DistCuckoo.Testing;

namespace DistCuckoo.Faults.Tests;

public sealed class ShortRunTests(ITestOutputHelper output)
{
    [Fact]
    [Trait("Suite", "Slow")]
    public async Task Every_kind_of_fault_leaves_the_promises_intact()
    {
        string? obstacle = await Sandbox.FindObstacleAsync();
        Assert.SkipWhen(obstacle is not null && Environment.GetEnvironmentVariable("CI") != "true", obstacle ?? "");

        using var run = new ChildProcess([.. Sandbox.Self, "run", "--lease", "2", "--seed", "1"]);
        try
        {
            // Just under what CI takes for a hang, so that the output survives.
            Assert.Equal(0, await run.WaitForExitAsync(seconds: 840));
        }
        finally
        {
            output.WriteLine(run.Output);
        }

        Assert.All(Fault.Quick, fault => Assert.Contains($"| {fault.Name} | 1 |", run.Output));
        Assert.Matches("The Redis ports answered [1-9]", run.Output);
    }

    /// <summary>Building the mutants is too slow for every test run, but a patch that has gone stale shows here.</summary>
    [Fact]
    public void Every_mutant_still_applies() => Assert.All(Mutant.All, mutant =>
    {
        Assert.NotEqual(File.ReadAllText(Path.Combine(Repository.Root, mutant.File)), mutant.Patch());
        Assert.True(mutant.Test is var (project, name)
            ? Directory.GetFiles(Path.Combine(Repository.Root, "tests", project), name + ".cs", SearchOption.AllDirectories)
                .Length == 1
            : Fault.All.Any(fault => fault.Name == mutant.Witness));
    });

    [Fact]
    public void A_patch_that_no_longer_applies_fails_loudly() =>
        Assert.Throws<ExpectationException>((Mutant.All[0] with { Original = "text that the source does not have" }).Patch);

    [Fact]
    public void The_seed_decides_the_schedule()
    {
        Assert.Equal(Schedule(seed: 1), Schedule(seed: 1));
        Assert.NotEqual(Schedule(seed: 1), Schedule(seed: 2));

        static string[] Schedule(int seed) =>
            [.. Fault.Schedule(Fault.All, new Random(seed)).Take(200).Select(fault => fault.Name)];
    }
}
