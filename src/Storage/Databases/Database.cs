using System.Data.Common;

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

    public static Database At(string location)
    {
        if (location.StartsWith("postgresql://", StringComparison.OrdinalIgnoreCase)
            || location.StartsWith("postgres://", StringComparison.OrdinalIgnoreCase))
        {
            return new PostgresDatabase(PostgresUrl.Parse(location));
        }

        // Taken for a path, a mistyped URL or a connection string would make an empty store with a password in its name.
        bool mistaken = location.Contains("://", StringComparison.Ordinal)
            || location.StartsWith("postgres:", StringComparison.OrdinalIgnoreCase)
            || location.StartsWith("postgresql:", StringComparison.OrdinalIgnoreCase)
            || location.Contains("host=", StringComparison.OrdinalIgnoreCase)
            || location.Contains("password=", StringComparison.OrdinalIgnoreCase);
        return string.IsNullOrWhiteSpace(location) || mistaken
            ? throw new StoreException("The store must be the path of a SQLite file, or postgresql://user:password@host:port/db.")
            : new SqliteDatabase(location);
    }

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

    /// <summary>Returns a blob column without allocating. It is valid until the reader moves on.</summary>
    public abstract ReadOnlySpan<byte> ReadBlob(DbDataReader row, int column, ref byte[] scratch);

    public abstract void Dispose();

    protected StoreException Failed(string cause) => new($"Cannot use the store {Name}: {cause.TrimEnd('.')}.");
}
