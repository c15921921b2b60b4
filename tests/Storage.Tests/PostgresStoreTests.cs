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

    protected override Task<string> NewLocationAsync()
    {
        Assert.SkipWhen(PostgresServer.SkipReason is not null, PostgresServer.SkipReason ?? "");
        return postgres.Server.CreateDatabaseAsync();
    }
}
