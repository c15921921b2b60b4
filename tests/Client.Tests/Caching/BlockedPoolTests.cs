namespace DistCuckoo.Client.Tests.Caching;

[Trait("Suite", "Slow")]
public sealed class BlockedPoolTests(SharedTable table)
{
    [Theory]
    [InlineData("cache")]
    [InlineData("client")]
    public async Task Synchronous_callers_get_through_a_small_pool_and_leave_its_limits_as_they_were(string through) =>
        Assert.Equal("200 right\npool (2, 4)\n", await RunAsync(through, []));

    [Fact]
    public async Task A_maximum_that_cannot_be_raised_gives_an_error_instead_of_a_deadlock()
    {
        string output = await RunAsync("cache", new() { ["DOTNET_ThreadPool_ForceMaxWorkerThreads"] = "4" });
        Assert.Matches(@"\d+ right", output);
        Assert.Contains("would block the thread pool's last thread", output);
    }

    private async Task<string> RunAsync(string through, Dictionary<string, string> variables)
    {
        using var child = new ChildProcess(
            ["dotnet", typeof(BlockedPoolProgram).Assembly.Location, BlockedPoolProgram.Command, table.Gateways, through],
            variables);
        Assert.True(await child.WaitForExitAsync() == 0, child.Output);
        return child.Output;
    }
}
