using System.Collections.Concurrent;
using System.Net;
using Microsoft.Data.Sqlite;
using Orleans.Configuration;

namespace DistCuckoo.Client.Tests.Hosting;

public interface IPartingGrain : IGrainWithStringKey
{
    Task Wake();
}

/// <summary>Writes to every shard as it is deactivated.</summary>
public sealed class PartingGrain(IDistCuckooClient table) : Grain, IPartingGrain
{
    public Task Wake() => Task.CompletedTask;

    public override Task OnDeactivateAsync(DeactivationReason reason, CancellationToken cancellationToken) =>
        GuestTests.TouchEveryShardAsync(table);
}

/// <summary>The table as a guest in a user's Orleans host, from before the silo is active until after it has been.</summary>
[Trait("Suite", "Slow")]
public sealed class GuestTests : IAsyncDisposable
{
    internal const string Command = "guest";

    private const int Keys = 64;

    private readonly TempFolder _folder = new();
    private readonly List<IHost> _hosts = [];
    private readonly FatalErrors _fatal = new();

    private string Store => _folder.File("table.db");

    internal static Task TouchEveryShardAsync(IDistCuckooClient table) =>
        Task.WhenAll(Enumerable.Range(0, Keys).Select(key => table.IncrementAsync($"key {key}").AsTask()));

    /// <summary>A user's program, with Orleans's own way of ending it.</summary>
    internal static async Task<int> RunChildAsync(string store)
    {
        using IHost host = BuildHost(builder => builder.UseOrleans(silo => silo
            .ConfigureEndpoints(IPAddress.Loopback, FreePort.Next(), FreePort.Next())
            .UseDistCuckooClustering()
            .AddDistCuckoo(table => (table.Store, table.LeaseDuration) = (store, TimeSpan.FromSeconds(3)))));
        await host.RunAsync();
        return 0;
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public async Task The_hosts_code_has_the_table_at_every_stage_while_all_silos_start_and_stop_together(int silos)
    {
        int[] stages =
            [ServiceLifecycleStage.ApplicationServices, ServiceLifecycleStage.BecomeActive, ServiceLifecycleStage.Active];
        IHost[] hosts = [.. Enumerable.Range(0, silos).Select(_ => Build(silo => silo.UseDistCuckooClustering(), stages))];
        await Task.WhenAll(hosts.Select(host => host.StartAsync()));
        await Eventually.True(async () => (await hosts[0].Table().Admin.GetStatusAsync()).Silos.All(silo => silo.Shards > 0));
        var grains = hosts[0].Services.GetRequiredService<IGrainFactory>();
        await Task.WhenAll(Enumerable.Range(0, 8).Select(id => grains.GetGrain<IPartingGrain>($"{id}").Wake()));

        await Task.WhenAll(hosts.Select(host => host.StopAsync()));

        await AssertTouchedAsync((2 * stages.Length * silos) + 8);
    }

    [Fact]
    public async Task A_silo_that_comes_and_goes_beside_another_has_the_table_at_both_ends()
    {
        await Build(silo => silo.UseDistCuckooClustering()).StartAsync();
        IHost visitor = Build(silo => silo.UseDistCuckooClustering(), ServiceLifecycleStage.ApplicationServices);
        await visitor.StartAsync();
        await Eventually.True(async () => (await visitor.Table().Admin.GetStatusAsync()).Silos is [{ Shards: 2 }, { Shards: 2 }]);

        await visitor.StopAsync();

        await AssertTouchedAsync(2);
    }

    [Fact]
    public async Task A_silo_whose_lease_is_ended_keeps_its_process_and_serves_again()
    {
        IHost[] hosts = [Build(silo => silo.UseDistCuckooClustering()), Build(silo => silo.UseDistCuckooClustering())];
        await Task.WhenAll(hosts.Select(host => host.StartAsync()));
        await TouchEveryShardAsync(hosts[0].Table());

        // Without a way back, so that Orleans reads its membership while neither silo has a lease.
        ChangeStore("CREATE TRIGGER no_leases BEFORE INSERT ON distcuckoo_leases BEGIN SELECT RAISE(ABORT, 'not now'); END");
        ChangeStore("DELETE FROM distcuckoo_leases");
        MembershipTableData members = await hosts[0].Services.GetRequiredService<IMembershipTable>().ReadAllAsync();
        ChangeStore("DROP TRIGGER no_leases");

        Assert.Equal([SiloStatus.Active, SiloStatus.Active], members.Members.Select(member => member.Item1.Status));
        await Eventually.True(async () =>
            (await hosts[1].Table().Admin.GetStatusAsync()).Silos is [{ Shards: 2 }, { Shards: 2 }]);
        await TouchEveryShardAsync(hosts[1].Table());
        await AssertTouchedAsync(2);
    }

    [Fact]
    public async Task A_process_that_is_paused_past_its_lease_lives_and_one_that_is_killed_is_soon_dead()
    {
        Assert.SkipWhen(OperatingSystem.IsWindows(), "Pausing a process takes a signal.");
        IHost host = Build(silo => silo.UseDistCuckooClustering()
            .Configure<ClusterMembershipOptions>(probes => probes.NumMissedProbesLimit = 1000));
        await host.StartAsync();
        IDistCuckooAdmin admin = host.Table().Admin;
        var members = host.Services.GetRequiredService<IMembershipTable>();
        using var child = new ChildProcess(["dotnet", typeof(GuestTests).Assembly.Location, Command, Store]);
        await Eventually.True(async () => (await admin.GetStatusAsync()).Silos is [{ Shards: 2 }, { Shards: 2 }], seconds: 120);

        // Paused in a transaction, it would lock the file, so it is paused while the test holds that lock.
        using (var store = new SqliteConnection($"Data Source={Store};Pooling=false"))
        {
            store.Open();
            using SqliteTransaction writing = store.BeginTransaction();
            child.Pause();
            await Task.Delay(100);
        }

        await Eventually.True(async () => (await admin.GetStatusAsync()) is { Silos: [{ Shards: 4 }], DeadSilos: [_] });
        Assert.Equal(0, await CountDeadAsync());
        child.Resume();
        await Eventually.True(async () => (await admin.GetStatusAsync()).Silos is [{ Shards: 2 }, { Shards: 2 }]);
        Assert.False(child.HasExited, child.Output);

        child.Kill();
        await Eventually.True(async () => await CountDeadAsync() == 1);

        async Task<int> CountDeadAsync() =>
            (await members.ReadAllAsync()).Members.Count(member => member.Item1.Status == SiloStatus.Dead);
    }

    [Fact]
    public async Task A_second_orleans_cluster_on_the_store_is_told_why_it_cannot_write_until_the_first_stops()
    {
        IHost blue = Build(silo => OwnCluster(silo, "blue"));
        await blue.StartAsync();
        await TouchEveryShardAsync(blue.Table());
        IHost green = Build(silo => OwnCluster(silo, "green").Services
            .AddKeyedDistCuckooClient("hasty", client => client.OperationTimeout = TimeSpan.FromSeconds(1)));
        await green.StartAsync();
        var hasty = green.Services.GetRequiredKeyedService<IDistCuckooClient>("hasty");

        await Eventually.True(async () => (await green.Table().Admin.GetStatusAsync()).Problems
            is [{ Kind: ProblemKind.OtherCluster, FailsCalls: true, Shards.Count: 4 }]);
        await Eventually.True(async () =>
            (await Assert.ThrowsAsync<ClusterUnavailableException>(() => hasty.IncrementAsync("key 0").AsTask()))
                .Message.Contains("ClusterId"));
        Assert.DoesNotContain((await blue.Table().Admin.GetStatusAsync()).Problems, problem => problem.FailsCalls);

        await Record.ExceptionAsync(() => blue.StopAsync(new CancellationToken(canceled: true)));
        await Eventually.True(async () => (await green.Table().Admin.GetStatusAsync()) is { Silos.Count: 1, Problems: [] });
        Assert.Equal("1", await green.Table().GetStringAsync("key 0"));
    }

    [Fact]
    public async Task A_second_cluster_id_in_the_stores_membership_is_refused_by_name()
    {
        await Build(silo => silo.UseDistCuckooClustering().Configure<ClusterOptions>(ids => ids.ClusterId = "blue")).StartAsync();
        IHost green = Build(silo => silo.UseDistCuckooClustering().Configure<ClusterOptions>(ids => ids.ClusterId = "green"));

        Assert.Contains("cluster 'blue'", (await Assert.ThrowsAnyAsync<IOException>(() => green.StartAsync())).Message);
    }

    public async ValueTask DisposeAsync()
    {
        foreach (IHost host in _hosts)
        {
            await host.StopAsync(new CancellationToken(canceled: true)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            host.Dispose();
        }

        _folder.Dispose();
    }

    private static ISiloBuilder OwnCluster(ISiloBuilder silo, string id) =>
        silo.UseLocalhostClustering(FreePort.Next(), FreePort.Next(), serviceId: id, clusterId: id);

    private async Task AssertTouchedAsync(int times)
    {
        IHost reader = Build(silo => silo.UseDistCuckooClustering());
        await reader.StartAsync();
        byte[][] values = await reader.Table().GetManyAsync([.. Enumerable.Range(0, Keys).Select(key => (Key)$"key {key}")]);
        Assert.All(values, value => Assert.Equal(Bytes($"{times}"), value));
        Assert.Empty(_fatal.Reasons);
    }

    /// <summary>A host whose own code writes to every shard as each of these stages starts, and again as it stops.</summary>
    private IHost Build(Action<ISiloBuilder> clustering, params int[] stages)
    {
        IHost host = BuildHost(builder => builder.UseOrleans(silo =>
        {
            silo.ConfigureEndpoints(IPAddress.Loopback, FreePort.Next(), FreePort.Next())
                .Configure<SiloMessagingOptions>(messaging => messaging.WaitForMessageToBeQueuedForOutboundTime = TimeSpan.Zero)
                .AddDistCuckoo(table => (table.Store, table.Shards, table.LeaseDuration) = (Store, 4, Patience / 6))
                .Services.AddDistCuckooClient()
                .AddSingleton<IFatalErrorHandler>(_fatal)
                .AddSingleton<ILifecycleParticipant<ISiloLifecycle>>(services => new Writer(services, stages));
            clustering(silo);
        }));
        _hosts.Add(host);
        return host;
    }

    private void ChangeStore(string statement)
    {
        using var connection = new SqliteConnection($"Data Source={Store};Pooling=false");
        connection.Open();
        using var command = new SqliteCommand(statement, connection);
        command.ExecuteNonQuery();
    }

    private sealed class Writer(IServiceProvider services, int[] stages) : ILifecycleParticipant<ISiloLifecycle>
    {
        public void Participate(ISiloLifecycle lifecycle) =>
            Array.ForEach(stages, stage => lifecycle.Subscribe(nameof(Writer), stage, WriteAsync, WriteAsync));

        private Task WriteAsync(CancellationToken hurry) => hurry.IsCancellationRequested
            ? Task.CompletedTask
            : TouchEveryShardAsync(services.GetRequiredService<IDistCuckooClient>());
    }

    /// <summary>Takes the place of Orleans's handler, which would end the process.</summary>
    private sealed class FatalErrors : IFatalErrorHandler
    {
        public ConcurrentQueue<string> Reasons { get; } = [];

        public bool IsUnexpected(Exception exception) => true;

        public void OnFatalException(object sender = null, string context = null, Exception exception = null) =>
            Reasons.Enqueue($"{context} {exception}");
    }
}
