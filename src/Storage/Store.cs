using DistCuckoo.Storage.Databases;

namespace DistCuckoo.Storage;

/// <summary>
/// The cluster's source of truth. Every call blocks, as SQLite does anyway, so silos call it from threads of their own.
/// A <see cref="StoreException"/> from a call that changes something leaves open whether it did.
/// </summary>
internal sealed class Store : IDisposable
{
    private readonly Database _database;

    private Store(Database database, long hashSeed)
    {
        _database = database;
        HashSeed = hashSeed;
        Leases = new LeaseTable(database);
        Shards = new ShardTable(database);
        Records = new RecordTable(database);
        Documents = new DocumentTable(database);
    }

    /// <summary>Where it is, without any password.</summary>
    public string Name => _database.Name;

    public long HashSeed { get; }

    /// <summary>Whether opening it made it.</summary>
    public bool IsNew { get; private init; }

    public WritePace Pace => _database.Pace;

    public LeaseTable Leases { get; }

    public ShardTable Shards { get; }

    public RecordTable Records { get; }

    public DocumentTable Documents { get; }

    /// <summary>
    /// Opens a SQLite file or a PostgreSQL URL, and sets it up with <paramref name="shards"/> shards if it is new. Given
    /// <paramref name="knownSeed"/>, it opens only the store that has it.
    /// </summary>
    public static Store Open(string location, int shards, long? knownSeed = null) =>
        Open(Database.At(location), shards, knownSeed);

    /// <summary>The same for a database that is at hand, which then belongs to the store.</summary>
    public static Store Open(Database database, int shards, long? knownSeed = null)
    {
        try
        {
            (long hashSeed, bool isNew) = Schema.Ensure(database, shards, knownSeed);
            database.Expect(hashSeed);
            var store = new Store(database, hashSeed) { IsNew = isNew };

            // No lease has this id. The statement fails here, with a plain message, on a store that is read-only.
            store.Leases.Surrender(0);
            return store;
        }
        catch
        {
            database.Dispose();
            throw;
        }
    }

    /// <inheritdoc cref="Database.Reclaim"/>
    public void Reclaim(CancellationToken stopping) => _database.Reclaim(stopping);

    public void Dispose() => _database.Dispose();
}
