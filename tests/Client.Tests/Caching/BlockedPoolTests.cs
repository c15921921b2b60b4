namespace DistCuckoo.Client.Tests.Caching;

[Trait("Suite", "Slow")]
public sealed class BlockedPoolTests(SharedTable table)
{
    [Fact]
    public async Task Synchronous_callers_get_through_a_small_pool_and_leave_its_limits_as_they_were() =>
        Assert.Equal("200 right\npool 2 to 4\n", await RunAsync([]));

    [Fact]
    public async Task A_maximum_that_cannot_be_raised_gives_an_error_instead_of_a_deadlock()
    {
        string output = await RunAsync(new() { ["DOTNET_ThreadPool_ForceMaxWorkerThreads"] = "4" });
        Assert.Matches(@"\d+ right", output);
        Assert.Contains("would block the thread pool's last thread", output);
    }

    private async Task<string> RunAsync(Dictionary<string, string> variables)
    {
        using var child = new ChildProcess(
            ["dotnet", typeof(BlockedPoolProgram).Assembly.Location, BlockedPoolProgram.Command, table.Gateways], variables);
        Assert.True(await child.WaitForExitAsync() == 0, child.Output);
        return child.Output;
    }
}
