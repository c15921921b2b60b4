using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using DistCuckoo.Storage.Databases;

namespace DistCuckoo.Storage.Tests;

/// <summary>
/// What every database must do. The other parts of this class hold the tests, and a subclass names the database.
/// </summary>
public abstract partial class StoreContract : IAsyncLifetime
{
    private const long Alice = 101;
    private const long Bob = 102;

    private static readonly ShardId First = new(2);
    private static readonly ShardId Second = new(3);

    private string _location;
    private Store _store;

    public async ValueTask InitializeAsync()
    {
        _location = await NewLocationAsync();
        _store = Store.Open(Connect(_location), shards: 2);
        _store.Leases.Add(Lease(Alice));
        _store.Leases.Add(Lease(Bob));
    }

    public virtual ValueTask DisposeAsync()
    {
        _store?.Dispose();
        GC.SuppressFinalize(this);
        return default;
    }

    [Fact]
    public async Task Silos_that_start_together_set_up_one_store()
    {
        string location = await NewLocationAsync();

        Store[] stores = await Task.WhenAll(
            Enumerable.Range(3, 6).Select(shards => Machine.Real.Run(() => Store.Open(Connect(location), shards))));

        Assert.Single(stores.Select(store => store.HashSeed).Distinct());
        Assert.NotEqual(_store.HashSeed, stores[0].HashSeed);
        List<ShardRow> shards = stores[0].Shards.ReadAll();
        Assert.Equal(ShardId.Initial(shards.Count), shards.Select(row => row.Id).OrderBy(id => id.Number));
        Array.ForEach(stores, store => store.Dispose());
    }

    [Fact]
    public void Opening_again_keeps_the_seed_and_the_shards()
    {
        using var again = Store.Open(Connect(_location), shards: 64);

        Assert.Equal(_store.HashSeed, again.HashSeed);
        Assert.Equal(2, again.Shards.ReadAll().Count);
    }

    [Theory]
    [InlineData("format = 2", "format version 2")]
    [InlineData("hash_seed = hash_seed / 2", "damaged")]
    public void A_newer_or_damaged_store_is_refused(string change, string message)
    {
        Execute($"UPDATE distcuckoo_store SET {change}");

        Assert.Contains(message, Assert.Throws<StoreException>(() => Store.Open(Connect(_location), 2)).Message);
    }

    [Fact]
    public async Task Concurrent_updates_of_a_document_are_all_kept()
    {
        var type = (JsonTypeInfo<int[]>)JsonSerializerOptions.Default.GetTypeInfo(typeof(int[]));
        using var other = Store.Open(Connect(_location), 2);

        await Task.WhenAll(Enumerable.Range(0, 20).Select(i =>
            Machine.Real.Run(
                () => (i % 2 == 0 ? _store : other).Documents.Update("numbers", type, numbers => [.. numbers ?? [], i]))));

        Assert.Equal(Enumerable.Range(0, 20), _store.Documents.Read("numbers", type).Order());
        Assert.Null(_store.Documents.Read("absent", type));
    }

    protected abstract Task<string> NewLocationAsync();

    private protected virtual Database Connect(string location) => Database.At(location);

    private static LeaseRow Lease(long id) =>
        new(
            id,
            0,
            TimeSpan.FromSeconds(5),
            SiloState.Joining,
            $"127.0.0.1:{id}@1",
            "it's \"a\" host",
            ["127.0.0.1:1", "name:2"],
            1L << 40);

    private static LogAppend Record(ShardClaim own, long lsn, params byte[] data) =>
        new(own.Shard, own.Epoch, lsn, data, KeyCount: lsn, Bytes: 10 * lsn);

    private ShardClaim Take(ShardId shard, long lease) =>
        _store.Shards.Acquire(shard, _store.Shards.Read(shard).Epoch, lease).Value;

    private bool Append(ShardClaim own, long lsn, params byte[] data) => _store.Records.Append([Record(own, lsn, data)])[0];

    private List<byte[]> ReadLog(ShardId shard)
    {
        ShardRow row = _store.Shards.Read(shard);
        List<byte[]> records = [];
        _store.Records.ReadSnapshot(shard, row.Snapshot, (_, data) => records.Add(data.ToArray()));
        _store.Records.ReadLog(shard, row.Snapshot.Lsn, row.LastLsn, (_, data) => records.Add(data.ToArray()));
        _store.Records.CheckEnd(shard);
        return records;
    }

    private void Execute(string statement, params object[] arguments)
    {
        using var database = Connect(_location);
        Assert.NotEqual(0, database.Execute(statement, arguments));
    }

    private long CountRows(string table)
    {
        using var database = Connect(_location);
        return database.Read(sql => sql.Query($"SELECT COUNT(*) FROM {table}", row => row.GetInt64(0)))[0];
    }
}
