using DistCuckoo.Storage.Databases;

namespace DistCuckoo.Storage.Tests;

public sealed class PostgresFixture : IAsyncLifetime
{
    public PostgresServer Server { get; private set; }

    /// <summary>A lazy server and a strict default isolation, both of which the store must override.</summary>
    public async ValueTask InitializeAsync() => Server = PostgresServer.SkipReason is null
        ? await PostgresServer.StartAsync("synchronous_commit = off", "default_transaction_isolation = serializable")
        : null;

    public ValueTask DisposeAsync() => Server?.DisposeAsync() ?? default;
}

[Trait("Suite", "Slow")]
public sealed class PostgresStoreTests(PostgresFixture postgres) : StoreContract, IClassFixture<PostgresFixture>
{
    [Fact]
    public async Task Commits_wait_for_the_disk_whatever_the_server_says()
    {
        using var database = Database.At(await NewLocationAsync());

        Assert.Equal(["on"], database.Read(sql => sql.Query("SHOW synchronous_commit", row => row.GetString(0))));
    }

    [Fact]
    public async Task A_wrong_password_is_named_and_not_repeated()
    {
        string url = (await NewLocationAsync()).Replace(PostgresServer.Password, "hunter2");

        var error = Assert.Throws<StoreException>(() => Store.Open(url, 1));

        Assert.Contains("password authentication failed", error.Message);
        Assert.DoesNotContain("hunter2", error.ToString());
    }

    [Fact]
    public async Task Only_the_append_is_prepared()
    {
        using var database = Database.At(await NewLocationAsync());
        Schema.Ensure(database, shards: 1);
        var records = new RecordTable(database);
        var own = new ShardClaim(ShardId.Root, Epoch: 0);

        for (long number = 1; number <= 10; number++)
        {
            records.Append([new LogAppend(own.Shard, own.Epoch, number, new byte[] { 1 }, 0, 0)]);
            records.AddChunk(own, own.Shard, new SnapshotInfo(7, 0, 10), number, new byte[] { 1 });
        }

        var prepared = database.Read(sql => sql.Query("SELECT statement FROM pg_prepared_statements", row => row.GetString(0)));
        Assert.StartsWith("WITH offered", Assert.Single(prepared, statement => statement.Contains("INSERT")));
    }

    protected override Task<string> NewLocationAsync()
    {
        Assert.SkipWhen(PostgresServer.SkipReason is not null, PostgresServer.SkipReason ?? "");
        return postgres.Server.CreateDatabaseAsync();
    }
}
