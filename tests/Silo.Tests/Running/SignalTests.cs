using System.Globalization;

namespace DistCuckoo.Silo.Tests.Running;

[Trait("Suite", "Slow")]
public sealed class SignalTests : SiloTest
{
    private const int HangUp = 1;

    [Fact]
    public async Task SIGHUP_stops_a_silo_cleanly_however_often_it_comes()
    {
        ChildProcess.StopIgnoring(HangUp);
        SiloProcess silo = await StartSiloAsync();
        silo.Process.Signal(HangUp);
        await Eventually.True(() => silo.Process.HasExited || silo.Process.Output.Contains("Stopping"));
        silo.Process.Signal(HangUp);

        Assert.Equal(0, await silo.Process.WaitForExitAsync());
        Assert.Contains("handing over 16 shards", silo.Process.Output);
    }

    [Fact]
    public async Task A_second_SIGTERM_ends_a_silo_that_is_process_1()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux() && Environment.IsPrivilegedProcess, "A namespace of processes needs root.");
        ChildProcess parent = Own(new ChildProcess(
        [
            Needs.Program("unshare"), "--pid", "--kill-child", "dotnet", Repository.SiloProgram, "--store", Store,
            "--port", $"{FreePort.Next()}", "--silo-port", $"{FreePort.Next()}", "--http-port", "0", "--drain-timeout", "1h",
        ]));
        await Eventually.True(() => parent.Output.Contains("is serving"), seconds: 120);
        string silo = (await File.ReadAllTextAsync($"/proc/{parent.Id}/task/{parent.Id}/children")).Trim();

        // A silo that seems to be serving and never fetches a shard makes the stop wait.
        ChangeStore(string.Create(
            CultureInfo.InvariantCulture,
            $"INSERT INTO distcuckoo_leases VALUES (1, 0, 3600000, 1, '127.0.0.1:{FreePort.Next()}@1', 'h', 'h:1', {1L << 40})"));
        await ChildProcess.RunAsync("sh", "-c", $"kill {silo}");
        await Eventually.True(() => parent.Output.Contains("Stopping"));
        await ChildProcess.RunAsync("sh", "-c", $"kill {silo}");

        Assert.Equal(143, await parent.WaitForExitAsync(seconds: 60));
    }
}
