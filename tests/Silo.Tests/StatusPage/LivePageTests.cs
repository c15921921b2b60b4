namespace DistCuckoo.Silo.Tests.StatusPage;

/// <summary>The page on the reports of real silos.</summary>
public sealed class LivePageTests : SiloTest
{
    [Fact]
    public async Task It_follows_silos_and_a_rebuild_and_asks_no_one_else()
    {
        Tab.FindChromium();
        SiloProcess[] silos = await Task.WhenAll(StartSiloAsync(), StartSiloAsync());
        await using IDistCuckooClient table = await Clients.ConnectAsync(silos[0].Gateway);
        await table.WaitForSilosAsync(2);
        await using Tab tab = await Tab.OpenAsync(silos[0]);
        await tab.WaitForAsync("#health", "All shards serving");
        Assert.Equal(silos.Select(silo => silo.Gateway).Order(StringComparer.Ordinal), await tab.TextsAsync(".silo strong"));

        await table.FillAsync(40_000);
        await table.Admin.StartRebuildAsync(load: 0.9);
        await tab.WaitForAsync("#maintenance", "Rolling rebuild to load 0.9: completed 16 of 16 shards done");
        await tab.WaitForAsync("#totals", "Keys 40,000");
        ClusterStatus status = null;
        await Eventually.True(
            async () => (status = await table.Admin.GetStatusAsync()).Silos.All(silo => silo.State == SiloState.Serving));
        string[] expected =
        [
            .. status.Shards.Select(shard => FormattableString.Invariant(
                $"#{shard.Id} {(shard.Silo == status.Silos[0].Name ? 'A' : 'B')} {shard.Load:0.000} phase {shard.Phase}")),
        ];
        await Eventually.True(async () => (await tab.TextsAsync(".shard")).SequenceEqual(expected));

        Assert.Empty(tab.Errors);
        Assert.All(tab.Requests, url => Assert.StartsWith(silos[0].Url("/").ToString(), url));
        Assert.DoesNotContain("secret", (await silos[0].GetAsync("/status.json")).Text);

        // A failover can be over between two of the page's polls, so the store keeps the dead silo's lease.
        ChangeStore(
            """
            UPDATE distcuckoo_leases SET state = state;
            CREATE TRIGGER keep BEFORE DELETE ON distcuckoo_leases BEGIN SELECT RAISE(IGNORE); END
            """);
        silos[1].Process.Kill();
        await tab.WaitForAsync("#health", "8 shards unavailable");
        await tab.WaitForAsync(".silo", "Unreachable");
        await tab.WaitForAsync("#problems", $"Silo {silos[1].Gateway} did not answer");
    }

    [Fact]
    public async Task It_shows_a_lost_connection_and_then_the_damage_that_the_silo_came_back_to()
    {
        Tab.FindChromium();
        SiloProcess silo = await StartSiloAsync();
        await using IDistCuckooClient table = await Clients.ConnectAsync(silo.Gateway);
        await table.FillAsync(1000);
        await using Tab tab = await Tab.OpenAsync(silo);
        await tab.WaitForAsync("#health", "All shards serving");

        await silo.Process.TerminateAsync();
        await tab.WaitForAsync("#health", "Connection lost");
        await tab.WaitForAsync(".stale #notice", "What you see is from");

        ChangeStore("UPDATE distcuckoo_log SET checksum = ~checksum WHERE shard = 21");
        await StartAsync(silo);
        await tab.WaitForAsync("#totals", "15 of 16");
        await tab.WaitForAsync("#health", "1 shard damaged");
        await tab.WaitForAsync("#problems", "does not match its checksum");
        Assert.StartsWith("#21 ", Assert.Single(await tab.TextsAsync(".shard.damaged")));
        Assert.Empty(await tab.TextsAsync(".stale"));
    }

    [Fact]
    public async Task Its_routes_only_read_and_carry_a_strict_policy()
    {
        SiloProcess silo = await StartSiloAsync();
        foreach (string path in (string[])["/", "/page.js", "/status.json"])
        {
            using HttpResponseMessage page = await Clients.Http.GetAsync(silo.Url(path));
            string policy = Assert.Single(page.EnsureSuccessStatusCode().Headers.GetValues("Content-Security-Policy"));
            Assert.StartsWith("default-src 'none';", policy);
            Assert.DoesNotContain("unsafe", policy);
            using HttpResponseMessage posted = await Clients.Http.PostAsync(silo.Url(path), null);
            Assert.Equal(405, (int)posted.StatusCode);
        }
    }
}
