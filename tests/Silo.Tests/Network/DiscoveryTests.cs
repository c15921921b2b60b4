using System.Net;

namespace DistCuckoo.Silo.Tests.Network;

public sealed class DiscoveryTests : SiloTest
{
    [Fact]
    public async Task Clients_that_start_from_one_gateway_by_name_or_number_outlive_it()
    {
        // Both silos also find the store new, and race to set it up.
        SiloProcess[] silos = await Task.WhenAll(StartSiloAsync("--advertise", "localhost", "--lease", "5s"), StartSiloAsync());
        await using IDistCuckooClient byName = await Clients.ConnectAsync($"localhost:{silos[0].Port}");
        await using IDistCuckooClient byNumber = await Clients.ConnectAsync(silos[0].Gateway);
        await Task.WhenAll(byName.WaitForSilosAsync(2), byNumber.WaitForSilosAsync(2));
        await byName.FillAsync(1000);
        await byNumber.AssertFilledAsync(1000);

        silos[0].Process.Kill();
        await byNumber.FillAsync(2000);
        await byName.AssertFilledAsync(2000);
    }

    [Fact]
    public async Task Silos_that_start_together_on_new_PostgreSQL_form_one_cluster()
    {
        Needs.Postgres();
        await using PostgresServer server = await PostgresServer.StartAsync();
        string url = await server.CreateDatabaseAsync();
        SiloProcess[] silos = await Task.WhenAll(
            StartAsync(Own(new SiloProcess(url, "--shards", "4"))), StartAsync(Own(new SiloProcess(url, "--shards", "6"))));

        await using IDistCuckooClient first = await Clients.ConnectAsync(silos[0].Gateway);
        await using IDistCuckooClient second = await Clients.ConnectAsync(silos[1].Gateway);
        await first.WaitForSilosAsync(2);
        await first.FillAsync(1000);
        await second.AssertFilledAsync(1000);
        Assert.Contains((await second.Admin.GetStatusAsync()).Shards.Count, (int[])[4, 6]);
        Assert.All(silos, silo => Assert.DoesNotContain(PostgresServer.Password, silo.Process.Output));
    }

    [Fact]
    public async Task A_client_that_reaches_only_published_ports_finds_them_all_from_one()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Only Linux has a second loopback address by default.");
        (SiloProcess first, Forwarder firstPort) = BehindPublishedPort();
        (SiloProcess second, Forwarder secondPort) = BehindPublishedPort();
        await Task.WhenAll(StartAsync(first), StartAsync(second));
        await using IDistCuckooClient table = await Clients.ConnectAsync(firstPort.Address);
        await table.WaitForSilosAsync(2);
        await table.FillAsync(10_000);

        await Eventually.True(async () =>
        {
            await table.AssertFilledAsync(10_000);
            return secondPort.BytesReturned > 50_000;
        });
        Assert.Equal(0, await first.Process.TerminateAsync());
        await table.AssertFilledAsync(10_000);
    }

    [Fact]
    public async Task A_client_follows_silos_that_all_come_back_on_new_addresses_behind_its_one_gateway()
    {
        SiloProcess[] before = await Task.WhenAll(StartSiloAsync("--lease", "4s"), StartSiloAsync("--lease", "4s"));
        int entrance = FreePort.Next();
        Forwarder forwarder = Own(new Forwarder(entrance, before[0].Port));
        await using IDistCuckooClient table = await Clients.ConnectAsync(forwarder.Address);
        await table.WaitForSilosAsync(2);
        await table.FillAsync(1000);

        Array.ForEach(before, silo => silo.Process.Kill());
        forwarder.Dispose();
        SiloProcess[] after = await Task.WhenAll(StartSiloAsync(), StartSiloAsync());
        Own(new Forwarder(entrance, after[0].Port));
        await table.WaitForSilosAsync(2);
        await table.AssertFilledAsync(1000);

        Assert.Equal(0, await after[0].Process.TerminateAsync());
        await table.AssertFilledAsync(1000);
    }

    /// <summary>The silo advertises an address at which only its silo port answers, as in a network closed to clients.</summary>
    private (SiloProcess Silo, Forwarder Published) BehindPublishedPort()
    {
        int published = FreePort.Next();
        SiloProcess silo = NewSilo(
            "--advertise", "127.0.0.2", "--bind", "127.0.0.1", "--public-address", $"localhost:{published}");
        Own(new Forwarder(silo.SiloPort, silo.SiloPort, IPAddress.Parse("127.0.0.2")));
        return (silo, Own(new Forwarder(published, silo.Port)));
    }
}
