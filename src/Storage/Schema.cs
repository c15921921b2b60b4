using System.Security.Cryptography;
using DistCuckoo.Storage.Databases;

namespace DistCuckoo.Storage;

/// <summary>Creates the tables, or checks that this program understands them. docs/format.md describes each column.</summary>
internal static class Schema
{
    public const int FormatVersion = 1;

    /// <summary>Returns the store's hash seed, and whether this call made the store.</summary>
    public static (long HashSeed, bool IsNew) Ensure(Database database, int shards, long? knownSeed = null)
    {
        // Look before writing anything, so that a store of a newer format is left untouched.
        long? seed = database.Read(sql => ReadSeed(database, sql));
        if (knownSeed is not null && seed != knownSeed)
        {
            throw new StoreException(
                $"The store {database.Name} is no longer the one that this silo started on. "
                + "Bring that back, or restart the silo to use this.");
        }

        database.PrepareForWriting();
        return seed is { } found ? (found, false) : database.Transact(sql =>
        {
            database.ExcludeOtherSetUps(sql);
            return ReadSeed(database, sql) is { } others ? (others, false) : (Create(database, sql, shards), true);
        });
    }

    private static long? ReadSeed(Database database, Sql sql)
    {
        if (!database.HasTable(sql, "distcuckoo_store"))
        {
            return null;
        }

        if (sql.Query("SELECT format FROM distcuckoo_store", row => row.GetInt64(0)) is [> FormatVersion and var format])
        {
            throw new StoreException(
                $"The store {database.Name} has format version {format}, and this program reads only up to {FormatVersion}. "
                + "Use a newer DistCuckoo.");
        }

        var seeds = sql.Query(
            "SELECT hash_seed, hash_seed_inverted FROM distcuckoo_store WHERE format = $1",
            row => (Seed: row.GetInt64(0), Inverted: row.GetInt64(1)),
            FormatVersion);
        return seeds is [var only] && only.Seed == ~only.Inverted
            ? only.Seed
            : throw new StoreException(
                $"The store {database.Name} is damaged: the row in distcuckoo_store is missing or was changed.");
    }

    private static long Create(Database database, Sql sql, int shards)
    {
        database.CheckSetUpIsMeant(sql);
        string[] tables =
        [
            "distcuckoo_store (format BIGINT NOT NULL, hash_seed BIGINT NOT NULL, hash_seed_inverted BIGINT NOT NULL)",
            """
            distcuckoo_leases (
                id BIGINT PRIMARY KEY, beat BIGINT NOT NULL, duration_ms BIGINT NOT NULL, state BIGINT NOT NULL,
                address TEXT NOT NULL, host TEXT NOT NULL, gateways TEXT NOT NULL, max_bytes BIGINT NOT NULL)
            """,
            $"""
            distcuckoo_shards (
                id {database.NumberKeyType} PRIMARY KEY, owner BIGINT NOT NULL DEFAULT 0, epoch BIGINT NOT NULL DEFAULT 0,
                last_lsn BIGINT NOT NULL DEFAULT 0, key_count BIGINT NOT NULL DEFAULT 0, bytes BIGINT NOT NULL DEFAULT 0,
                snapshot BIGINT NOT NULL DEFAULT 0, snapshot_lsn BIGINT NOT NULL DEFAULT 0,
                snapshot_chunks BIGINT NOT NULL DEFAULT 0)
            """,
            $"""
            distcuckoo_log (
                shard BIGINT NOT NULL, lsn BIGINT NOT NULL, checksum BIGINT NOT NULL, data {database.BlobType} NOT NULL,
                PRIMARY KEY (shard, lsn))
            """,
            $"""
            distcuckoo_snapshots (
                shard BIGINT NOT NULL, snapshot BIGINT NOT NULL, chunk BIGINT NOT NULL, checksum BIGINT NOT NULL,
                data {database.BlobType} NOT NULL, PRIMARY KEY (shard, snapshot, chunk))
            """,
            "distcuckoo_documents (name TEXT PRIMARY KEY, version BIGINT NOT NULL, body TEXT NOT NULL)",
        ];
        foreach (string statement in tables.Select(table => "CREATE TABLE " + table).Concat(database.TuningStatements))
        {
            sql.Execute(statement);
        }

        long seed = BitConverter.ToInt64(RandomNumberGenerator.GetBytes(sizeof(long)));
        sql.Execute("INSERT INTO distcuckoo_store VALUES ($1, $2, $3)", FormatVersion, seed, ~seed);
        foreach (ShardId shard in ShardId.Initial(shards))
        {
            sql.Execute("INSERT INTO distcuckoo_shards (id) VALUES ($1)", shard.Number);
        }

        return seed;
    }
}
