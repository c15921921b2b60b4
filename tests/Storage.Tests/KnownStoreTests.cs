namespace DistCuckoo.Storage.Tests;

/// <summary>A PostgreSQL that is not, or is no longer, what the silo took it for.</summary>
[Trait("Suite", "Slow")]
public sealed class KnownStoreTests : IClassFixture<PostgresFixture>
{
    private readonly PostgresServer _server;

    public KnownStoreTests(PostgresFixture postgres)
    {
        Assert.SkipWhen(PostgresServer.SkipReason is not null, PostgresServer.SkipReason ?? "");
        _server = postgres.Server;
    }

    [Fact]
    public async Task Only_the_writable_server_is_used_before_and_after_a_switchover_and_never_a_former_primary()
    {
        await using PostgresServer first = await PostgresServer.StartAsync();
        string url = await first.CreateDatabaseAsync();
        await using PostgresServer second = await first.StartStandbyAsync();
        using var store = Store.Open(url.Replace("@", $"@127.0.0.1:{second.Port},"), shards: 1);
        Assert.True(Append(store, 1));
        Assert.Contains("read-only", Refusal(() => Store.Open(url.Replace($":{first.Port}", $":{second.Port}"), 1)));

        await first.DemoteAsync();
        await Eventually.True(() => Refusal(() => store.Shards.ReadAll()).Split("read-only").Length == 3);
        await second.PromoteAsync();
        Assert.True(Append(store, 2));

        await second.CrashAsync();
        await first.CrashAsync();
        File.Delete(Path.Combine(first.DataFolder, "standby.signal"));
        await first.ResumeAsync();
        await Eventually.True(() => Refusal(() => store.Shards.ReadAll()).Contains("former primary"));
    }

    [Fact]
    public async Task A_server_that_turns_read_only_under_open_connections_is_not_even_read()
    {
        await using PostgresServer server = await PostgresServer.StartAsync();
        using var store = Store.Open(await server.CreateDatabaseAsync(), shards: 1);

        await server.SetAsync("default_transaction_read_only", "on");
        Assert.Contains("read-only", Refusal(() => store.Shards.ReadAll()));
        await server.SetAsync("default_transaction_read_only", "off");

        Assert.True(Append(store, 1));
    }

    [Fact]
    public async Task A_store_that_is_emptied_or_set_up_anew_is_refused_by_name()
    {
        string url = await _server.CreateDatabaseAsync();
        using var old = Store.Open(url, shards: 1);
        Assert.True(Append(old, 1));

        await RunAsync(url, "DROP SCHEMA public CASCADE; CREATE SCHEMA public");
        Assert.Contains("no longer holds the store", Refusal(() => Append(old, 2)));
        Assert.Contains("no longer the one", Refusal(() => Store.Open(url, 1, old.HashSeed)));
        using var other = Store.Open(url, shards: 1);

        Assert.True(other.IsNew);
        Assert.Contains("another store", Refusal(() => Append(old, 1)));
        Assert.Contains("another store", Refusal(() => old.Leases.ReadAll()));
        Assert.Contains("another store", Refusal(() => old.Records.Sweep(new ShardClaim(ShardId.Root, 0))));
        Assert.Equal(0, other.Shards.Read(ShardId.Root).LastLsn);
    }

    [Fact]
    public async Task A_store_in_another_roles_schema_is_not_hidden_by_a_new_one_unless_that_is_asked_for()
    {
        string url = await _server.CreateDatabaseAsync();
        await RunAsync(url, "CREATE ROLE tenant LOGIN PASSWORD 'pw'; CREATE SCHEMA AUTHORIZATION tenant");
        using var own = Store.Open(url.Replace($"{PostgresServer.User}:{PostgresServer.Password}", "tenant:pw"), 1);

        Assert.Contains("schema 'tenant'", Refusal(() => Store.Open(url, 1)));

        using var same = Store.Open(url + "?options=-csearch_path%3Dtenant", 1);
        using var second = Store.Open(url + "?options=-csearch_path%3Dpublic", 1);
        Assert.Equal((own.HashSeed, false, true), (same.HashSeed, same.IsNew, second.IsNew));
    }

    [Theory]
    [InlineData("", "ALTER DATABASE {0} SET statement_timeout = '1s'")]
    [InlineData("?Command%20Timeout=0", "SELECT 1")]
    public async Task A_large_commit_gets_the_time_that_it_needs(string query, string setUp)
    {
        string url = await _server.CreateDatabaseAsync();
        Store.Open(url, shards: 1).Dispose();
        await RunAsync(url, setUp.Replace("{0}", url.Split('/')[^1]));
        await RunAsync(
            url,
            """
            CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(1.3); RETURN NULL; END';
            CREATE TRIGGER slow AFTER INSERT ON distcuckoo_log EXECUTE FUNCTION slow()
            """);
        using var store = Store.Open(url + query, shards: 1);

        Assert.True(Append(store, 1, bytes: 3 << 20));
    }

    [Fact]
    public async Task A_commit_that_no_synchronous_standby_confirmed_is_a_failure()
    {
        await using PostgresServer server = await PostgresServer.StartAsync();
        using var store = Store.Open(await server.CreateDatabaseAsync() + "?Command%20Timeout=0", shards: 1);
        await server.SetAsync("synchronous_standby_names", "absent");

        // The checkpointer is what tells commits to wait, a moment after the reload.
        await server.RunSqlAsync("CHECKPOINT");
        Task<string> commit = Machine.Real.Run(() => Refusal(() => Append(store, 1)));
        await Eventually.True(async () => commit.IsCompleted || await server.RunSqlAsync(
            "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'") is not null);

        Assert.Contains("synchronous standby", await commit);
    }

    [Fact]
    public async Task A_record_that_the_server_refuses_is_told_from_an_outage()
    {
        string url = await _server.CreateDatabaseAsync();
        using var store = Store.Open(url, shards: 1);
        await RunAsync(url, "ALTER TABLE distcuckoo_log ADD CHECK (length(data) < 100)");

        Assert.Throws<RejectedException>(() => Append(store, 1, bytes: 100));
        Assert.True(Append(store, 1));
    }

    private static bool Append(Store store, long lsn, int bytes = 1) =>
        store.Records.Append([new LogAppend(ShardId.Root, Epoch: 0, lsn, new byte[bytes], 0, 0)])[0];

    private static string Refusal(Action work) => Assert.ThrowsAny<StoreException>(work).Message;

    private Task<object> RunAsync(string url, string statements) => _server.RunSqlAsync(statements, url.Split('/')[^1]);
}
