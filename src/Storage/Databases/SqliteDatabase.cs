using System.Collections.Concurrent;
using System.Data.Common;
using DistCuckoo.Storage.SqliteFiles;
using Microsoft.Data.Sqlite;
using SQLitePCL;

namespace DistCuckoo.Storage.Databases;

/// <summary>
/// A SQLite file in WAL mode with a full sync per commit: one writing connection, and as many readers as needed.
/// </summary>
internal sealed class SqliteDatabase : Database
{
    private const int NoCheckpointOnClose = 1006;

    private readonly ConcurrentBag<SqliteConnection> _idleReaders = [];
    private readonly SqliteWriter _writer;
    private readonly SqliteShrinker _shrinker;
    private readonly OpenFile? _file;
    private readonly string _resolvedPath;
    private SqliteAppender? _appender;
    private SqliteConnection? _checkpointing;
    private SqliteCheckpointer? _checkpointer;
    private FileWatch? _watch;
    private bool _awaitsCut;
    private volatile bool _disposed;

    public SqliteDatabase(string path)
    {
        Name = Path.GetFullPath(path);
        _shrinker = new SqliteShrinker(this);
        try
        {
            CreateIfNew();
            _writer = new SqliteWriter(Connect());
            _resolvedPath = _writer.Connection.DataSource;
            _file = OpenFile.Of(_writer.Connection.Handle!);
            if (_file is not null && WalPairing.FindProblem(_file, _resolvedPath + "-wal") is { } problem)
            {
                throw Failed(problem);
            }
        }
        catch (Exception error) when (error is SqliteException or UnauthorizedAccessException or IOException)
        {
            _writer?.Connection.Dispose();
            throw error as StoreException ?? Failed(error.Message);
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
            CheckUsable();
            reader = _idleReaders.TryTake(out SqliteConnection? idle) ? idle : Connect();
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

    public override T Transact<T>(Func<Sql, T> statements) => Write(() => _writer.Transact(statements));

    public override bool[] Append(IReadOnlyList<LogAppend> appends) => Write(
        () => _writer.Transact(_ => (_appender ??= new SqliteAppender(_writer.Connection)).Append(appends)),
        recordBytes: appends.Sum(append => (long)append.Data.Length));

    /// <summary>Runs statements that make their own transactions.</summary>
    public bool Write(string statements) => Write(() =>
    {
        _writer.RunWhenFree(statements);
        return true;
    });

    public override bool HasTable(Sql sql, string table) =>
        sql.ForEach("SELECT 1 FROM sqlite_schema WHERE name = $1", _ => { }, table) > 0;

    public override void PrepareForWriting() => Write(() =>
    {
        // The map of pages that lets a file shrink can be chosen only while it is empty.
        if (new Sql(_writer.Connection).Number("PRAGMA page_count") == 0)
        {
            _writer.RunWhenFree("PRAGMA auto_vacuum = INCREMENTAL");
        }

        _writer.RunWhenFree("PRAGMA journal_mode = WAL");

        // fullfsync is what flushes the drive on macOS. The query makes SQLite open the files that are watched from here on.
        _writer.RunWhenFree(
            "PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA secure_delete = OFF; PRAGMA busy_timeout = 2; "
            + "PRAGMA wal_autocheckpoint = 0; SELECT 1 FROM sqlite_schema LIMIT 0");
        _watch = new FileWatch(Name, _resolvedPath, _file);
        _checkpointing = Connect();
        _checkpointer = new SqliteCheckpointer(_writer, _checkpointing, _watch, Pace);
        return _checkpointer.TryRestart();
    });

    public override void Reclaim(CancellationToken stopping)
    {
        // The file is cut only by a checkpoint, which a reader or another checkpoint can put off.
        if (Pace.Cause is null && (_awaitsCut || _shrinker.Run(stopping)))
        {
            _awaitsCut = Write(() => _checkpointer?.TryRestart(keptBytes: 0)) == false;
        }
    }

    public override ReadOnlySpan<byte> ReadBlob(DbDataReader row, int column, ref byte[] scratch) =>
        raw.sqlite3_column_blob(((SqliteDataReader)row).Handle, column);

    public override void Dispose()
    {
        _checkpointer?.Dispose();
        using (_writer.Turn.Enter())
        {
            if (_disposed)
            {
                return;
            }

            _disposed = true;
            _watch?.CheckContents();
            CloseReaders();
            Close(_checkpointing);
            _appender?.Dispose();
            _writer.ForgetPrepared();
            Close(_writer.Connection);
        }
    }

    private T Write<T>(Func<T> change, long recordBytes = 0)
    {
        using (_writer.Turn.Enter())
        {
            try
            {
                CheckUsable(contents: true);
                T result = change();

                // What was written to a file that went meanwhile must not be acknowledged.
                CheckUsable(contents: true);
                _checkpointer?.NoteCommit(recordBytes);
                return result;
            }
            catch (SqliteException error)
            {
                throw Failed(error.Message);
            }
        }
    }

    private void CheckUsable(bool contents = false)
    {
        if (contents && !_disposed)
        {
            _watch?.CheckContents();
        }

        if ((_disposed ? "it is closed" : _watch?.FindChange()) is { } problem)
        {
            throw Failed(problem);
        }
    }

    private void CreateIfNew()
    {
        if (Directory.Exists(Name))
        {
            throw Failed("it is a directory, not a file");
        }

        // SQLite would delete that log, and with it the latest writes of a file that was moved without it.
        if (HasContents(Name + "-wal") && !HasContents(Name))
        {
            throw Failed($"it is missing or empty, but {Name}-wal is there. Put it back, or delete that file to start afresh");
        }

        PrivateFiles.EnsureExists(Name);

        static bool HasContents(string path) => new FileInfo(path) is { Exists: true, Length: > 0 };
    }

    private void CloseReaders()
    {
        while (_idleReaders.TryTake(out SqliteConnection? reader))
        {
            Close(reader);
        }
    }

    /// <summary>The last connection to close empties the log into the file, which would ruin one that is not the log's.</summary>
    private void Close(SqliteConnection? connection)
    {
        if (connection is not null && _watch is { IsOverwritten: true })
        {
            _ = raw.sqlite3_db_config(connection.Handle, NoCheckpointOnClose, 1, out _);
        }

        connection?.Dispose();
    }

    private SqliteConnection Connect()
    {
        var settings = new SqliteConnectionStringBuilder
        {
            DataSource = Name,
            Mode = SqliteOpenMode.ReadWrite,
            Pooling = false,
            DefaultTimeout = SqliteWriter.BusyMilliseconds / 1000,
        };
        var connection = new SqliteConnection(settings.ConnectionString);
        connection.Open();
        return connection;
    }
}
