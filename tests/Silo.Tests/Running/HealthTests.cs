using System.Net;
using DistCuckoo.Silo.Tests.StatusPage;

namespace DistCuckoo.Silo.Tests.Running;

/// <summary>In each bad state, readiness, <c>status</c>, the page and the log name the cause once.</summary>
[Trait("Suite", "Slow")]
public sealed class HealthTests : SiloTest
{
    private const HttpStatusCode Ready = HttpStatusCode.OK;
    private const HttpStatusCode NotReady = HttpStatusCode.ServiceUnavailable;

    [Fact]
    public async Task A_store_that_refuses_commits_and_then_goes_away()
    {
        Needs.Postgres();
        await using PostgresServer server = await PostgresServer.StartAsync();
        string url = await server.CreateDatabaseAsync();
        string database = url[(url.LastIndexOf('/') + 1)..];
        SiloProcess silo = await StartAsync(Own(new SiloProcess(url, "--lease", "4s")));
        await using IDistCuckooClient table = await Clients.ConnectAsync(silo.Gateway);
        Assert.Contains("distcuckoo_commit_failures_total", (await silo.GetAsync("/metrics")).Text);
        Assert.Equal(0, (await StatusAsync(silo, "--check")).ExitCode);

        await server.RunSqlAsync("ALTER TABLE distcuckoo_log ADD CONSTRAINT no_room CHECK (lsn < 0) NOT VALID", database);
        Task write = Eventually.True(
            async () => await Record.ExceptionAsync(() => table.FillAsync(100)) is not DistCuckooException, seconds: 300);
        await AssertToldAsync(silo, NotReady, "cannot commit", "no_room", "writes fail");
        Assert.Matches("distcuckoo_problem{.*kind=\"CommitsFail\".*} 1", (await silo.GetAsync("/metrics")).Text);
        await server.RunSqlAsync("ALTER TABLE distcuckoo_log DROP CONSTRAINT no_room", database);
        await write;
        await table.AssertFilledAsync(100);
        await AssertOverAsync(silo, "cannot commit");

        await server.CrashAsync();
        await AssertToldAsync(silo, NotReady, "for want of a lease", "Cannot use the store", "no lease");
        Assert.Single(silo.Process.Lines(), line => line.Contains("cannot commit") && !line.Contains("No longer so"));
        Assert.DoesNotContain("work fails", silo.Process.Output);
        await server.ResumeAsync();
        await AssertOverAsync(silo, "for want of a lease");
    }

    [Fact]
    public async Task A_store_that_refuses_large_writes_and_then_lets_commits_hang()
    {
        Needs.Postgres();
        await using PostgresServer server = await PostgresServer.StartAsync();
        string url = await server.CreateDatabaseAsync();
        string database = url[(url.LastIndexOf('/') + 1)..];
        SiloProcess silo = await StartAsync(Own(new SiloProcess(url, "--lease", "15s")));
        await using IDistCuckooClient table = await Clients.ConnectAsync(silo.Gateway);

        await server.RunSqlAsync("ALTER TABLE distcuckoo_log ADD CONSTRAINT too_long CHECK (length(data) < 1000000)", database);
        await Assert.ThrowsAnyAsync<DistCuckooException>(() => table.SetAsync("large", new byte[8 << 20]).AsTask());
        await AssertToldAsync(silo, Ready, "cannot take writes", "too_long", condition: null);
        await table.SetAsync("small", "fits");

        await server.RunSqlAsync(
            """
            CREATE FUNCTION hang() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(8); RAISE ''late''; END';
            CREATE TRIGGER hang BEFORE INSERT ON distcuckoo_log EXECUTE FUNCTION hang()
            """,
            database);
        _ = Record.ExceptionAsync(() => table.SetAsync("small", "hangs").AsTask()).AsTask();
        await AssertToldAsync(silo, NotReady, "cannot commit", "store", "writes fail");
    }

    [Fact]
    public async Task A_shard_that_cannot_be_loaded()
    {
        SiloProcess silo = await StartSiloAsync();
        await silo.Process.TerminateAsync();
        ChangeStore(
            """
            UPDATE distcuckoo_shards SET owner = 0;
            CREATE TRIGGER stuck BEFORE UPDATE ON distcuckoo_shards WHEN OLD.id = 21 BEGIN SELECT RAISE(FAIL, 'row is stuck'); END
            """);

        await AssertToldAsync(NewSilo().Start(), NotReady, "Shard 21 could not be loaded", "row is stuck", condition: null);
    }

    [Fact]
    public async Task A_store_that_goes_back_as_an_owner_dies()
    {
        SiloProcess[] silos = await Task.WhenAll(StartSiloAsync("--shards", "2"), StartSiloAsync("--shards", "2"));
        await using IDistCuckooClient table = await Clients.ConnectAsync(silos[0].Gateway);
        await table.WaitForSilosAsync(2);
        await table.FillAsync(100);

        // This makes the silo that will survive read how far the logs have come.
        await Eventually.True(async () => (await silos[0].GetAsync("/status.json")).Text.Contains("\"count\":100,"));
        ChangeStore(
            """
            UPDATE distcuckoo_leases SET state = state;
            CREATE TRIGGER go_back AFTER DELETE ON distcuckoo_leases BEGIN
                DELETE FROM distcuckoo_log WHERE shard IN (SELECT id FROM distcuckoo_shards WHERE owner = OLD.id);
                UPDATE distcuckoo_shards SET last_lsn = 0, key_count = 0 WHERE owner = OLD.id;
            END
            """);

        silos[1].Process.Kill();

        await AssertToldAsync(silos[0], Ready, "The store has gone back: shard", "accepts the loss", condition: null);
    }

    [Fact]
    public async Task A_full_silo_and_then_a_restart_with_too_little_memory()
    {
        SiloProcess silo = await StartSiloAsync("--max-memory", "8MiB");
        await using (IDistCuckooClient table = await Clients.ConnectAsync(silo.Gateway))
        {
            await Assert.ThrowsAsync<MemoryLimitException>(async () =>
            {
                for (int key = 0; key < 1000; key++)
                {
                    await table.SetAsync($"{key}", new byte[50_000]);
                }
            });
        }

        await AssertToldAsync(silo, Ready, "reached the memory limit", "--max-memory", "full");
        await silo.Process.TerminateAsync();

        SiloProcess smaller = NewSilo("--max-memory", "3MiB").Start();
        await AssertToldAsync(smaller, NotReady, "No silo has memory for shards", "Add a silo", condition: null);
    }

    [Fact]
    public async Task Damaged_shards_and_a_silo_that_died()
    {
        SiloProcess silo = await StartSiloAsync("--lease", "4s");
        await using (IDistCuckooClient table = await Clients.ConnectAsync(silo.Gateway))
        {
            await table.FillAsync(1000);
        }

        silo.Process.Kill();
        ChangeStore("UPDATE distcuckoo_log SET checksum = ~checksum WHERE shard IN (21, 22) AND lsn = 1");
        SiloProcess heir = await StartSiloAsync();
        await AssertToldAsync(heir, Ready, "is damaged", "checksum", "degraded");

        await using IDistCuckooClient client = await Clients.ConnectAsync(heir.Gateway);
        ClusterStatus status = await client.Admin.GetStatusAsync();
        Assert.Equal(heir.Gateway, Assert.Single(status.Silos).Name);
        Assert.Equal(silo.Gateway, Assert.Single(status.DeadSilos).Name);
        Assert.Equal([ProblemKind.ShardDamaged, ProblemKind.SiloDied], status.Problems.Select(problem => problem.Kind));
        Assert.Equal([21, 22], status.Problems[0].Shards);
        (int exitCode, string report) = await StatusAsync(heir);
        Assert.Equal(0, exitCode);
        Assert.Matches($"{silo.Gateway} .* dead ", report);
    }

    private static async Task AssertOverAsync(SiloProcess silo, string what)
    {
        await Eventually.True(() => silo.Process.Lines().Any(line => line.Contains("No longer so") && line.Contains(what)));
        await Eventually.True(async () => await silo.GetAsync("/health/ready") == (Ready, "ready"));
    }

    private async Task AssertToldAsync(SiloProcess silo, HttpStatusCode readiness, string what, string cause, string condition)
    {
        await Eventually.True(async () => await silo.GetAsync("/health/ready") is var (code, text)
            && code == readiness && text.Contains(what) && !text.Contains("The silo is"));
        AssertOnce((await silo.GetAsync("/health/ready")).Text.Split('\n'));

        (int exitCode, string report) = await StatusAsync(silo, "--check");
        Assert.Equal(3, exitCode);
        AssertOnce(report.Split('\n').TakeWhile(line => line.Length > 0));
        Assert.Single(report.Split('\n'), line => line.Contains(what));

        await Eventually.True(() => silo.Process.Lines().Any(line => line.Contains(what) && line.Contains(cause)));

        await using Tab tab = await Tab.OpenAsync(silo);
        await tab.WaitForAsync("#problems", what);
        AssertOnce(await tab.TextsAsync("#problems li, #notice"));
        Assert.Single(await tab.TextsAsync("#health.bad"));
        if (condition is not null)
        {
            Assert.Equal([condition], await tab.TextsAsync(".silo:not(.dead) .badge.bad"), StringComparer.OrdinalIgnoreCase);
        }

        Assert.Empty(tab.Errors);

        void AssertOnce(IEnumerable<string> lines) => Assert.Contains(cause, Assert.Single(lines, line => line.Contains(what)));
    }

    private async Task<(int ExitCode, string Text)> StatusAsync(SiloProcess silo, params string[] flags)
    {
        string program =
            Path.Combine(Repository.Root, "src", "Cli", "bin", Repository.Configuration, "net10.0", "distcuckoo.dll");
        ChildProcess command = Own(new ChildProcess(["dotnet", program, "--connect", silo.Gateway, "status", .. flags]));
        return (await command.WaitForExitAsync(), command.Output);
    }
}
