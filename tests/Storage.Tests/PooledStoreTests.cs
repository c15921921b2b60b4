using DistCuckoo.Storage.Databases;

namespace DistCuckoo.Storage.Tests;

/// <summary>The whole contract again, through PgBouncer in transaction mode.</summary>
[Trait("Suite", "Slow")]
public sealed class PooledStoreTests(PostgresFixture postgres) : StoreContract, IClassFixture<PostgresFixture>
{
    private PgBouncer _pooler;

    [Fact]
    public async Task Every_transaction_brings_its_settings_and_leaves_nothing_in_the_session()
    {
        string url = await NewLocationAsync();
        using var store = Store.Open(url, shards: 4);
        await Task.WhenAll(ShardId.Initial(4).Select(shard => Machine.Real.Run(() => Assert.All(
            Enumerable.Range(1, 25),
            lsn => Assert.True(store.Records.Append([new LogAppend(shard, 0, lsn, new byte[] { 1 }, 0, 0)])[0])))));

        using var database = Database.At(url);
        Assert.All(Enumerable.Range(0, 8), _ => Assert.Equal(
            ["on read committed 0 default"],
            database.Read(sql => sql.Query(
                """
                SELECT concat_ws(' ', current_setting('synchronous_commit'), current_setting('transaction_isolation'),
                    (SELECT count(*) FROM pg_prepared_statements), source)
                FROM pg_settings WHERE name = 'tcp_keepalives_idle'
                """,
                row => row.GetString(0)))));
    }

    [Fact]
    public async Task A_search_path_that_the_pooler_drops_is_refused()
    {
        string url = await NewLocationAsync() + "?options=-csearch_path%3Delsewhere";

        Assert.Contains("dropped the search_path", Assert.Throws<StoreException>(() => Store.Open(url, 1)).Message);
    }

    public override async ValueTask DisposeAsync()
    {
        await base.DisposeAsync();
        _pooler?.Dispose();
    }

    protected override async Task<string> NewLocationAsync()
    {
        Assert.SkipWhen(PgBouncer.SkipReason is not null, PgBouncer.SkipReason ?? "");
        _pooler ??= await PgBouncer.StartAsync(postgres.Server, "ignore_startup_parameters = options");
        return _pooler.Before(await postgres.Server.CreateDatabaseAsync());
    }
}
