using System.Data.Common;
using DistCuckoo.Storage.Locations;

namespace DistCuckoo.Storage.Databases;

/// <summary>
/// What differs between SQLite and PostgreSQL. All other SQL is shared. Failures are <see cref="StoreException"/>s.
/// </summary>
internal abstract class Database : IDisposable
{
    public abstract string Name { get; }

    public abstract string BlobType { get; }

    public abstract string NumberKeyType { get; }

    public virtual IEnumerable<string> TuningStatements => [];

    public WritePace Pace { get; } = new();

    /// <exception cref="StoreLocationException">The location is malformed.</exception>
    public static Database At(string location) => StoreLocation.IsPostgres(location)
        ? new PostgresDatabase(PostgresSettings.Parse(location, Environment.GetEnvironmentVariable))
        : new SqliteDatabase(StoreLocation.CheckPath(location));

    /// <summary>Runs queries, each of which sees all that was committed before it began.</summary>
    public abstract T Read<T>(Func<Sql, T> queries);

    /// <summary>Runs one statement durably, and returns how many rows it changed.</summary>
    public abstract int Execute(string statement, params object[] arguments);

    /// <summary>Runs statements as one durable transaction, which an exception rolls back.</summary>
    public abstract T Transact<T>(Func<Sql, T> statements);

    /// <inheritdoc cref="RecordTable.Append"/>
    public abstract bool[] Append(IReadOnlyList<LogAppend> appends);

    public abstract bool HasTable(Sql sql, string table);

    public virtual void PrepareForWriting()
    {
    }

    public virtual void ExcludeOtherSetUps(Sql sql)
    {
    }

    /// <summary>Throws if a new store would only hide one that is there already.</summary>
    public virtual void CheckSetUpIsMeant(Sql sql)
    {
    }

    /// <summary>From now on, nothing is read from or written to a store with another seed.</summary>
    public virtual void Expect(long hashSeed)
    {
    }

    /// <summary>Makes the space of deleted rows free for reuse, or gives it back. Call it a few times a second.</summary>
    public virtual void Reclaim(CancellationToken stopping)
    {
    }

    /// <summary>Returns a blob column without allocating. It is valid until the reader moves on.</summary>
    public abstract ReadOnlySpan<byte> ReadBlob(DbDataReader row, int column, ref byte[] scratch);

    public abstract void Dispose();

    public StoreException Failed(string cause) => new($"Cannot use the store {Name}: {cause.TrimEnd('.')}.");
}
