using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Client.Tests.Hosting;

public sealed class CoHostingTests(SharedTable shared)
{
    [Fact]
    public async Task A_team_calls_the_table_from_its_grains_its_orleans_client_and_outside()
    {
        await using var team = new TeamCluster();
        var placementRetries = new RecordedLog("Polly");
        IHost silo = await team.StartSiloAsync(
            services: services => services.AddDistCuckooClient().AddSingleton<ILoggerProvider>(placementRetries));
        Assert.DoesNotContain(placementRetries.Lines, line => line.Contains("No active nodes"));
        await team.StartSiloAsync(services: services => services.AddDistCuckooClient());
        IHost service =
            await team.StartServiceAsync(services => services.AddDistCuckooClient().AddHealthChecks().AddDistCuckoo());
        await using IDistCuckooClient outside = await DistCuckooClient.ConnectAsync(new DistCuckooClientOptions
        {
            Gateways = team.Gateway,
            ConnectTimeout = Patience,
        });
        await Eventually.True(async () => (await outside.Admin.GetStatusAsync()).Silos is [{ Shards: 2 }, { Shards: 2 }]);

        var grains = service.Services.GetRequiredService<IGrainFactory>();
        await Task.WhenAll(Enumerable.Range(0, 40).Select(async page =>
        {
            string key = $"page {page}";
            Assert.Equal(1, await silo.Table().IncrementAsync(key));
            Assert.Equal(2, await service.Table().IncrementAsync(key));
            Assert.Equal(3, await outside.IncrementAsync(key));
            Assert.True(await grains.GetGrain<IVisitGrain>(key).Visit() is (4, > 0, true));
        }));
        Assert.Equal(40, await service.Table().ScanAsync("page").CountAsync());
        await Eventually.True(async () => (await service.HealthAsync()).Status == HealthStatus.Healthy);

        await service.Table().DisposeAsync();
        Assert.Equal(5, (await grains.GetGrain<IVisitGrain>("page 0").Visit()).Visits);
    }

    [Fact]
    public async Task A_host_whose_orleans_cluster_has_no_table_needs_gateways()
    {
        await using var team = new TeamCluster();
        await team.StartSiloAsync(withTable: false, services => services.AddDistCuckooClient(shared.Gateways));
        IHost service = await team.StartServiceAsync(services => services.AddDistCuckooClient(shared.Gateways));
        string key = NewKey();
        await service.Table().IncrementAsync(key);
        await service.Services.GetRequiredService<IGrainFactory>().GetGrain<IVisitGrain>(key).Visit();
        Assert.Equal("2", await shared.Client.GetStringAsync(key));

        IHost lost = await team.StartServiceAsync(services => services.AddDistCuckooClient().AddHealthChecks().AddDistCuckoo());
        await Eventually.True(async () => (await lost.HealthAsync()).Description.Contains("AddDistCuckoo"), seconds: 20);
    }

    [Fact]
    public async Task A_service_starts_while_the_cluster_is_down_and_connects_once_it_is_up()
    {
        await using var team = new TeamCluster();
        using IHost service = BuildHost(builder =>
            builder.Services.AddDistCuckooClient(team.Gateway).AddDistCuckooClient(NeverTimeOut)
                .AddHealthChecks().AddDistCuckoo());
        await service.StartAsync().WaitAsync(Patience);
        Task<long> early = service.Table().IncrementAsync("k").AsTask();
        await Eventually.True(async () => (await service.HealthAsync()).Description.Contains(team.Gateway));
        Assert.Equal(HealthStatus.Unhealthy, (await service.HealthAsync()).Status);

        await team.StartSiloAsync();
        Assert.Equal(1, await early.WaitAsync(Patience));
        await Eventually.True(async () => (await service.HealthAsync()).Status == HealthStatus.Healthy);
    }
}
