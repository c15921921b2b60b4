namespace DistCuckoo.Client.Tests.Connecting;

public sealed class NativeAotTests
{
    public const string Command = "no-dynamic-code";

    /// <summary>Sets the switch that PublishAot sets.</summary>
    public static async Task<int> RunChildAsync(string gateways)
    {
        AppContext.SetSwitch("System.Runtime.CompilerServices.RuntimeFeature.IsDynamicCodeSupported", false);
        Console.WriteLine(await Record.ExceptionAsync(() => DistCuckooClient.ConnectAsync(gateways)));
        return 0;
    }

    [Fact]
    [Trait("Suite", "Slow")]
    public async Task A_program_that_cannot_generate_code_is_told_so_before_it_dials()
    {
        using var child = new ChildProcess(["dotnet", typeof(NativeAotTests).Assembly.Location, Command, Nowhere()]);
        Assert.Equal(0, await child.WaitForExitAsync());
        Assert.Contains("PlatformNotSupportedException: The DistCuckoo client does not support Native AOT", child.Output);
    }
}
