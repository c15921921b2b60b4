namespace DistCuckoo.Cli.Tests.EndToEnd;

public class SiloTests
{
    [Fact]
    public async Task A_drained_silo_holds_no_shards_and_the_last_cannot_be_drained()
    {
        await using TableCluster cluster = await TableCluster.StartAsync(silos: 2, options: table => table.Shards = 2);
        var cli = new CommandLine(cluster.Gateways);
        string[] names = [.. cluster.Silos.Select(TableCluster.GatewayOf)];
        Assert.StartsWith($"Drained {names[0]}", await cli.OutputAsync("drain", names[0]));
        Assert.Equal(0, (await cluster.Client.Admin.GetStatusAsync()).Silos.Single(silo => silo.Name == names[0]).Shards);
        (await cli.RunAsync("drain", names[1])).AssertFailed(3, "no other silo");
        (await cli.RunAsync("drain", "[red]\u001b")).AssertFailed(2, @"'[red]\x1b'");
    }

    [Fact]
    [Trait("Suite", "Slow")]
    public async Task A_silo_process_with_tls_serves_only_its_own_authoritys_clients()
    {
        using var folder = new TempFolder();
        await new CommandLine(null).OutputAsync("certs", folder.File("ours"));
        await new CommandLine(null).OutputAsync("certs", folder.File("theirs"));
        using SiloProcess silo = await SiloProcess.StartAsync(
            folder.File("table.db"), "--shards", "1", "--tls", folder.File("ours"));
        var cli = new CommandLine(silo.Gateway);
        Assert.Equal("1\n", await (cli with { TlsDirectory = folder.File("ours") }).OutputAsync("incr", "a"));
        (await cli.RunAsync("get", "a")).AssertFailed(3, "TLS");
        (await cli.RunAsync("get", "a", "--tls", folder.File("theirs"))).AssertFailed(3, "another authority");
    }
}
