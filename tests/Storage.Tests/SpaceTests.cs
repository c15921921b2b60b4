using System.Data.Common;
using DistCuckoo.Storage.Databases;
using Microsoft.Data.Sqlite;
using Npgsql;

namespace DistCuckoo.Storage.Tests;

/// <summary>How much room a store takes, on every database.</summary>
[Trait("Suite", "Slow")]
public abstract class SpaceTests
{
    [Fact]
    public async Task The_size_settles_under_endless_overwrites()
    {
        string location = await NewLocationAsync();
        using var store = new WrittenStore(location);

        for (int round = 0; round < 40; round++)
        {
            store.Fill(mebibytes: 4);
            store.Trim();
            store.Store.Reclaim(TestContext.Current.CancellationToken);
        }

        // SQLite's checkpoints run beside the writes, and may still be catching up.
        await Eventually.True(() => SizeOf(location) >> 20 is >= 1 and <= 80);
    }

    [Fact]
    public async Task A_long_reader_slows_writes_by_name_until_it_ends()
    {
        string location = await NewLocationAsync();
        using var store = new WrittenStore(location);
        store.Store.Pace.Allowance = 20 << 20;
        using (HoldSnapshot(location))
        {
            var refusal = Assert.Throws<StoreException>(void () =>
            {
                while (store.Lsn < 100)
                {
                    store.Append(4 * WrittenStore.Mebibyte);
                    store.Trim();
                    store.Store.Reclaim(TestContext.Current.CancellationToken);
                }
            });

            Assert.Contains("held back", refusal.Message);
            Assert.Contains("backup", refusal.Message);
            store.Store.Leases.Add(new LeaseRow(1, 0, TimeSpan.FromSeconds(5), SiloState.Serving, "a", "h", ["g"], 0));
            Assert.True(store.Store.Leases.Renew(1));
        }

        await Eventually.True(() =>
        {
            store.Store.Reclaim(TestContext.Current.CancellationToken);
            return store.Store.Pace.Cause is null;
        });
        store.Fill(mebibytes: 4);
    }

    protected abstract Task<string> NewLocationAsync();

    /// <summary>The bytes of the store's files.</summary>
    protected abstract long SizeOf(string location);

    /// <summary>Begins to read as a backup does, and goes on until the result is disposed.</summary>
    protected abstract IDisposable HoldSnapshot(string location);

    protected static DbConnection Begin(DbConnection connection, string begin)
    {
        connection.Open();
        new Sql(connection).Execute($"{begin}; SELECT COUNT(*) FROM distcuckoo_log");
        return connection;
    }
}

public sealed class SqliteSpaceTests(TempFolder folder) : SpaceTests, IClassFixture<TempFolder>
{
    [Theory]
    [InlineData(false, false)]
    [InlineData(true, false)]
    [InlineData(false, true)]
    public async Task The_file_shrinks_after_mass_deletes(bool madeWithoutPageMap, bool meetsReader)
    {
        string path = await NewLocationAsync();
        if (madeWithoutPageMap)
        {
            using var old = Database.At(path);
            old.Execute("CREATE TABLE distcuckoo_earlier (a)");
        }

        using var store = new WrittenStore(path);
        store.Fill(mebibytes: 40);
        store.Trim();
        store.Append(WrittenStore.Mebibyte);
        Assert.InRange(SizeOf(path) >> 20, 40, 200);
        using (meetsReader ? HoldSnapshot(path) : null)
        {
            for (int look = 0; look < 10; look++)
            {
                store.Store.Reclaim(TestContext.Current.CancellationToken);
            }
        }

        await Eventually.True(() =>
        {
            store.Store.Reclaim(TestContext.Current.CancellationToken);
            return SizeOf(path) < 2 * WrittenStore.Mebibyte;
        });

        List<int> kept = [];
        store.Store.Records.ReadLog(ShardId.Root, 40, 41, (_, data) => kept.Add(data.Length));
        Assert.Equal([WrittenStore.Mebibyte], kept);
    }

    protected override Task<string> NewLocationAsync() => Task.FromResult(folder.File($"{Guid.NewGuid()}.db"));

    protected override long SizeOf(string location) => new FileInfo(location).Length + new FileInfo(location + "-wal").Length;

    protected override IDisposable HoldSnapshot(string location) =>
        Begin(new SqliteConnection($"Data Source={location};Pooling=false"), "BEGIN");
}

public sealed class PostgresSpaceTests(PostgresFixture postgres) : SpaceTests, IClassFixture<PostgresFixture>
{
    [Fact]
    public async Task A_sweep_reads_each_record_a_few_times_whatever_the_statistics_say()
    {
        const int Records = 3000;
        string url = await NewLocationAsync();
        using var database = Database.At(url);
        using (var store = new WrittenStore(url))
        {
            store.Append();
            database.Execute("ALTER TABLE distcuckoo_log SET (autovacuum_enabled = off)");
            database.Execute("INSERT INTO distcuckoo_log SELECT 9, n, 0, 'x' FROM generate_series(1, $1) n", Records);
            database.Execute("DELETE FROM distcuckoo_log WHERE shard = 9");
            database.Execute("ANALYZE distcuckoo_log");
            database.Execute("INSERT INTO distcuckoo_log SELECT 2, n, 0, 'x' FROM generate_series(1, $1) n", Records);

            store.Store.Records.Sweep(new ShardClaim(ShardId.Root, Epoch: 0));
        }

        // A session reports its counts when it ends.
        await Eventually.True(() => Count("n_tup_del") == 2 * Records);
        Assert.InRange(Count("seq_tup_read + idx_tup_fetch"), Records, 20 * Records);

        long Count(string what) =>
            database.Read(sql => sql.Number($"SELECT {what} FROM pg_stat_user_tables WHERE relname = 'distcuckoo_log'"));
    }

    protected override Task<string> NewLocationAsync()
    {
        Assert.SkipWhen(PostgresServer.SkipReason is not null, PostgresServer.SkipReason ?? "");
        return postgres.Server.CreateDatabaseAsync();
    }

    protected override long SizeOf(string location)
    {
        using var database = Database.At(location);
        return database.Read(sql => sql.Number("SELECT pg_database_size(current_database())"));
    }

    protected override IDisposable HoldSnapshot(string location) => Begin(
        new NpgsqlConnection(Locations.PostgresSettings.Parse(location + "?Pooling=false", _ => null).ConnectionString),
        "BEGIN ISOLATION LEVEL REPEATABLE READ");
}
