using System.Collections.Concurrent;
using System.Data.Common;
using Microsoft.Data.Sqlite;
using SQLitePCL;

namespace DistCuckoo.Storage.Databases;

/// <summary>
/// A SQLite file in WAL mode with a full sync per commit: one writing connection, and as many readers as needed.
/// </summary>
internal sealed class SqliteDatabase : Database
{
    private const int BusyMilliseconds = 5000;

    private readonly FairLock _writing = new();
    private readonly ConcurrentBag<SqliteConnection> _idleReaders = [];
    private readonly SqliteConnection _writer;
    private SqliteAppender? _appender;
    private volatile bool _disposed;

    public SqliteDatabase(string path)
    {
        Name = Path.GetFullPath(path);
        try
        {
            Directory.CreateDirectory(Path.GetDirectoryName(Name) ?? Name);
            _writer = Directory.Exists(Name) ? throw Failed("it is a directory, not a file") : Connect();
        }
        catch (Exception error)
            when (error is SqliteException or UnauthorizedAccessException or (IOException and not StoreException))
        {
            throw Failed(error.Message);
        }
    }

    public override string Name { get; }

    public override string BlobType => "BLOB";

    /// <summary>Only this exact name makes the key the row id, which saves an index.</summary>
    public override string NumberKeyType => "INTEGER";

    public override T Read<T>(Func<Sql, T> queries)
    {
        SqliteConnection? reader = null;
        try
        {
            reader =
                _disposed ? throw Failed("it is closed") : _idleReaders.TryTake(out SqliteConnection? idle) ? idle : Connect();
            return queries(new Sql(reader));
        }
        catch (SqliteException error)
        {
            throw Failed(error.Message);
        }
        finally
        {
            if (reader is not null)
            {
                _idleReaders.Add(reader);
            }

            if (_disposed)
            {
                CloseReaders();
            }
        }
    }

    public override int Execute(string statement, params object[] arguments) =>
        Transact(sql => sql.Execute(statement, arguments));

    public override T Transact<T>(Func<Sql, T> statements)
    {
        _writing.Enter();
        try
        {
            RunWhenFree(_disposed ? throw Failed("it is closed") : "BEGIN IMMEDIATE");
            T result = statements(new Sql(_writer));
            RunWhenFree("COMMIT");
            return result;
        }
        catch (SqliteException error)
        {
            throw Failed(error.Message);
        }
        finally
        {
            // Some errors, a full disk among them, roll back by themselves and some do not.
            if (!_disposed && raw.sqlite3_get_autocommit(_writer.Handle) == 0)
            {
                _ = raw.sqlite3_exec(_writer.Handle, "ROLLBACK");
            }

            _writing.Exit();
        }
    }

    public override bool[] Append(IReadOnlyList<LogAppend> appends) =>
        Transact(_ => (_appender ??= new SqliteAppender(_writer)).Append(appends));

    public override bool HasTable(Sql sql, string table) =>
        sql.ForEach("SELECT 1 FROM sqlite_schema WHERE name = $1", _ => { }, table) > 0;

    public override void PrepareForWriting()
    {
        try
        {
            RunWhenFree("PRAGMA journal_mode = WAL");

            // fullfsync is what flushes the drive on macOS. A checkpoint every 16 MiB costs less per byte than the default
            // 4 MiB, and the limit lets the file shrink again after a long reader has kept it from being reused.
            RunWhenFree(
                "PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA secure_delete = OFF; PRAGMA busy_timeout = 2; "
                + "PRAGMA wal_autocheckpoint = 4096; PRAGMA journal_size_limit = 33554432");
        }
        catch (SqliteException error)
        {
            throw Failed(error.Message);
        }
    }

    public override ReadOnlySpan<byte> ReadBlob(DbDataReader row, int column, ref byte[] scratch) =>
        raw.sqlite3_column_blob(((SqliteDataReader)row).Handle, column);

    public override void Dispose()
    {
        _writing.Enter();
        _disposed = true;
        CloseReaders();
        _appender?.Dispose();
        _writer.Dispose();
        _writing.Exit();
    }

    private void CloseReaders()
    {
        while (_idleReaders.TryTake(out SqliteConnection? reader))
        {
            reader.Dispose();
        }
    }

    private SqliteConnection Connect()
    {
        var settings =
            new SqliteConnectionStringBuilder { DataSource = Name, Pooling = false, DefaultTimeout = BusyMilliseconds / 1000 };
        var connection = new SqliteConnection(settings.ConnectionString);
        connection.Open();
        return connection;
    }

    /// <summary>
    /// Polls often for another process's lock. SQLite's own back-off sleeps so long that a busy silo starves the rest.
    /// </summary>
    private void RunWhenFree(string statement)
    {
        long deadline = Environment.TickCount64 + BusyMilliseconds;
        int result;
        while (((result = raw.sqlite3_exec(_writer.Handle, statement)) & 0xFF) == raw.SQLITE_BUSY
            && Environment.TickCount64 < deadline)
        {
            Thread.Sleep(1);
        }

        SqliteException.ThrowExceptionForRC(result, _writer.Handle);
    }
}
