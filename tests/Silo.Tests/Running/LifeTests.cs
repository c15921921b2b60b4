using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using DistCuckoo.Storage.Databases;
using Microsoft.Data.Sqlite;

namespace DistCuckoo.Silo.Tests.Running;

public sealed class LifeTests : SiloTest
{
    private const int Terminate = 15;

    [Fact]
    public async Task Every_acknowledged_key_outlives_kill_9()
    {
        SiloProcess silo = await StartSiloAsync("--lease", "3s");
        ConcurrentQueue<Guid> acknowledged = [];
        using var killed = new CancellationTokenSource();
        await using (IDistCuckooClient writer = await Clients.ConnectAsync(silo.Gateway))
        {
            Task writing = Task.WhenAll(Enumerable.Range(0, 32).Select(async _ =>
            {
                while (true)
                {
                    var id = Guid.NewGuid();
                    await writer.SetAsync(id.ToString(), id.ToByteArray(), cancellationToken: killed.Token);
                    acknowledged.Enqueue(id);
                }
            }));
            await Eventually.True(() => acknowledged.Count > 3000);
            silo.Process.Kill();
            await killed.CancelAsync();
            await Assert.ThrowsAnyAsync<OperationCanceledException>(() => writing);
        }

        await StartAsync(silo);
        await using IDistCuckooClient reader = await Clients.ConnectAsync(silo.Gateway);
        Assert.Equal(
            acknowledged.Select(id => id.ToByteArray()),
            await reader.GetManyAsync([.. acknowledged.Select(id => (Key)id.ToString())]));
    }

    [Fact]
    public async Task SIGTERM_stops_a_lone_silo_without_waiting_and_frees_its_lease()
    {
        // Either wait would outlast the test's own limit.
        SiloProcess silo = await StartSiloAsync("--lease", "5m", "--drain-timeout", "1h");
        await using IDistCuckooClient table = await Clients.ConnectAsync(silo.Gateway);
        await table.FillAsync(1000);

        silo.Process.Signal(Terminate);
        Assert.Equal(0, await silo.Process.WaitForExitAsync(seconds: 60));
        await StartAsync(silo);
        await table.AssertFilledAsync(1000);
    }

    [Fact]
    public async Task A_silo_that_waits_to_join_is_live_but_not_ready_and_stops_on_SIGTERM()
    {
        SiloProcess silent = await StartSiloAsync("--lease", "5m");
        Assert.Equal((HttpStatusCode.OK, "ready"), await silent.GetAsync("/health/ready"));
        Assert.Equal((0, ""), await ProbeAsync(silent));

        // The next silo has to wait for the lease of one that died as it joined, whose closed port proves nothing.
        silent.Process.Kill();
        using (var database = Database.At(Store))
        {
            database.Execute("UPDATE distcuckoo_leases SET state = 0");
        }

        SiloProcess silo = NewSilo().Start();
        await Eventually.True(() => silo.Process.Output.Contains("Waiting to see"));
        Assert.Equal((HttpStatusCode.OK, "live"), await silo.GetAsync("/health/live"));
        Assert.Equal(
            (HttpStatusCode.ServiceUnavailable, "The silo is joining the cluster."), await silo.GetAsync("/health/ready"));
        Assert.Equal((3, "distcuckoo-silo: The silo is joining the cluster."), await ProbeAsync(silo));
        Assert.EndsWith("\"cluster\":null}", (await silo.GetAsync("/status.json")).Text);

        Assert.Equal(0, await silo.Process.TerminateAsync());
        Assert.Single(silo.Process.Lines());
        Assert.Contains("did not answer", (await ProbeAsync(silo)).Text);
    }

    [Fact]
    public async Task A_process_that_has_died_is_not_waited_for_by_its_next_run_or_by_another_silo()
    {
        SiloProcess silo = await StartSiloAsync("--lease", "5m");
        await using IDistCuckooClient table = await Clients.ConnectAsync(silo.Gateway);
        await table.FillAsync(100);

        await StartAsync(silo);
        await table.AssertFilledAsync(100);
        silo.Process.Kill();

        await using IDistCuckooClient other = await Clients.ConnectAsync((await StartSiloAsync()).Gateway);
        await other.AssertFilledAsync(100);
    }

    [Fact]
    public async Task A_silo_that_hands_over_its_shards_is_live_but_not_ready()
    {
        SiloProcess[] silos = await Task.WhenAll(StartSiloAsync("--drain-timeout", "1h"), StartSiloAsync());
        await using IDistCuckooClient table = await Clients.ConnectAsync(silos[0].Gateway);
        await table.WaitForSilosAsync(2);

        // Paused in a transaction, the other silo would lock the file, so it is paused while the test holds that lock.
        using (var store = new SqliteConnection($"Data Source={Store};Pooling=false"))
        {
            store.Open();
            using var writing = store.BeginTransaction();
            silos[1].Process.Pause();
            await Task.Delay(100);
        }

        Task<int> stopping = silos[0].Process.TerminateAsync();
        await Eventually.True(async () =>
            await silos[0].GetAsync("/health/ready") is (HttpStatusCode.ServiceUnavailable, "The silo is draining."));
        Assert.Equal((HttpStatusCode.OK, "live"), await silos[0].GetAsync("/health/live"));
        silos[1].Process.Resume();
        Assert.Equal(0, await stopping);
    }

    [Fact]
    public async Task A_silo_that_was_given_up_for_dead_joins_again()
    {
        SiloProcess silo = await StartSiloAsync("--lease", "5s");
        await using IDistCuckooClient table = await Clients.ConnectAsync(silo.Gateway);
        await table.FillAsync(1000);

        // What Orleans's vote would do: mark it dead in a later version of the membership.
        ChangeStore("""
            UPDATE distcuckoo_documents SET body = replace(replace(body, '"Active"', '"Dead"'), '"version":', '"version":1')
            """);
        await Eventually.True(() => silo.Process.Lines().Count(line => line.Contains("is serving")) == 2);
        await table.AssertFilledAsync(1000);
        Assert.Single(silo.Process.Lines(), line => line.Contains("will join again"));
        Assert.All(silo.Process.Lines(), line => Assert.Contains(": DistCuckoo[", line));
        Assert.Contains("distcuckoo_lease_held", (await silo.GetAsync("/metrics")).Text);
        Assert.Equal(0, await silo.Process.TerminateAsync());
    }

    [Fact]
    public async Task A_silo_without_its_store_is_live_but_not_ready_and_still_stops_on_SIGTERM()
    {
        Needs.Postgres();
        await using PostgresServer server = await PostgresServer.StartAsync();
        string url = await server.CreateDatabaseAsync();
        SiloProcess silo = await StartAsync(Own(new SiloProcess(url, "--lease", "3s", "--drain-timeout", "1h")));
        await server.CrashAsync();
        await Eventually.True(async () =>
            await silo.GetAsync("/health/ready") is (HttpStatusCode.ServiceUnavailable, var why) && why.Contains("Cannot use"));
        Assert.Equal((HttpStatusCode.OK, "live"), await silo.GetAsync("/health/live"));
        string report = (await silo.GetAsync("/status.json")).Text;
        Assert.Contains("\"state\":\"Unavailable\"", report);

        silo.Process.Signal(Terminate);
        Assert.Equal(0, await silo.Process.WaitForExitAsync(seconds: 60));
        Assert.Contains("Stopping without releasing the lease", silo.Process.Output);
        Assert.DoesNotContain(PostgresServer.Password, silo.Process.Output + report);
    }

    [Fact]
    public async Task The_log_is_quiet_through_calls_probes_and_rest()
    {
        SiloProcess silo = await StartSiloAsync();
        await using (IDistCuckooClient table = await Clients.ConnectAsync(silo.Gateway))
        {
            await table.FillAsync(10_000);
            await table.AssertFilledAsync(10_000);
        }

        foreach (int port in (int[])[silo.Port, silo.SiloPort, silo.HttpPort])
        {
            using var portCheck = new TcpClient("127.0.0.1", port);
        }

        Assert.Equal(HttpStatusCode.NotFound, (await silo.GetAsync("/absent")).Status);
        await Task.Delay(TimeSpan.FromSeconds(3));
        Assert.Equal(0, await silo.Process.TerminateAsync());
        Assert.Collection(
            silo.Process.Lines(),
            line => Assert.Contains($"Set up a new, empty store in {Store}", line),
            line => Assert.Contains($"Silo {silo.Gateway} is serving from {Store}", line),
            line => Assert.Contains("Stopping", line));
    }

    private async Task<(int ExitCode, string Text)> ProbeAsync(SiloProcess silo)
    {
        ChildProcess probe =
            Own(new ChildProcess(["dotnet", Repository.SiloProgram, "health", "--http-port", $"{silo.HttpPort}"]));
        return (await probe.WaitForExitAsync(), probe.Output.Trim());
    }
}
