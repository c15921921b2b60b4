using DistCuckoo.Cli.Tests;

namespace DistCuckoo.Resp.Tests.Peers;

/// <summary>What the silo's program adds to the port: its settings, TLS, the limit on connections, and stopping.</summary>
[Trait("Suite", "Slow")]
public sealed class SiloTests : IDisposable
{
    private const string Password = "open-sesame";

    private readonly TempFolder _folder = new();
    private readonly int _port = FreePort.Next();

    [Theory]
    [InlineData("--redis-bind 0.0.0.0", "anyone who reaches the Redis port")]
    [InlineData("--redis-password " + Password, "See --help")]
    [InlineData("--redis-password-file " + Password, "does not exist")]
    public async Task It_does_not_start_with(string flags, string cause)
    {
        using var silo = new SiloProcess(_folder.File("table.db"), ["--redis-port", $"{_port}", .. flags.Split(' ')]);

        Assert.Equal(2, await silo.Start().Process.WaitForExitAsync());
        Assert.Contains(cause, silo.Process.Output);
        Assert.DoesNotContain(Password, silo.Process.Output);
    }

    [Fact]
    public async Task It_asks_for_its_password_limits_connections_and_keeps_what_it_acknowledged()
    {
        File.WriteAllText(_folder.File("password"), Password + "\n");
        using SiloProcess silo = await StartAsync(
            "--redis-password-file", _folder.File("password"), "--max-connections", "1", "--log-level", "debug", "--lease", "2s");
        using (RespClient client = await RespClient.ConnectAsync(_port))
        {
            await client.ExpectAsync($"INCR n => -NOAUTH…\nAUTH {Password} => +OK\nINCR n => :1");
            using RespClient second = await RespClient.ConnectAsync(_port);
            Assert.Equal("-ERR max number of clients reached", await second.ReadAsync());
            silo.Process.Kill();
            Assert.DoesNotContain(Password, silo.Process.Output);
        }

        await silo.Start().WaitUntilReadyAsync();
        using RespClient again = await RespClient.ConnectAsync(_port);
        await again.ExpectAsync($"AUTH {Password} => +OK\nINCR n => :2");
        Assert.Equal(0, await silo.Process.TerminateAsync());
        await again.AssertClosedAsync();
    }

    [Fact]
    public async Task With_tls_it_serves_only_clients_with_a_certificate()
    {
        string cli = Needs.Program("redis-cli"), certs = _folder.File("certs");
        await new CommandLine("").OutputAsync("certs", certs);
        using SiloProcess silo = await StartAsync("--tls", certs);
        string[] trusting = [cli, "-p", $"{_port}", "--tls", "--cacert", $"{certs}/ca.pem"];

        using ChildProcess plain = new([.. trusting[..3], "incr", "n"]), unknown = new([.. trusting, "incr", "n"]);
        Assert.Equal((1, 1), (await plain.WaitForExitAsync(), await unknown.WaitForExitAsync()));
        Assert.Equal(
            "1\n",
            await ChildProcess.RunAsync(
                [.. trusting, "--cert", $"{certs}/client.pem", "--key", $"{certs}/client.key", "incr", "n"]));
    }

    public void Dispose() => _folder.Dispose();

    private Task<SiloProcess> StartAsync(params string[] flags) =>
        SiloProcess.StartAsync(_folder.File("table.db"), ["--redis-port", $"{_port}", .. flags]);
}
