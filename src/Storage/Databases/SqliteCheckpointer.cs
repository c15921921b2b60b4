using DistCuckoo.Storage.SqliteFiles;
using Microsoft.Data.Sqlite;
using SQLitePCL;

namespace DistCuckoo.Storage.Databases;

/// <summary>
/// Empties the write-ahead log into the database file, on a thread of its own. Left to SQLite, one commit in a hundred does
/// that, and the rest wait. The log can start again only in a moment without writes, so the copying chases the commits, and
/// stops them just for the last few pages.
/// </summary>
internal sealed class SqliteCheckpointer : IDisposable
{
    /// <summary>A page that is written many times within this is copied once.</summary>
    private const long DueBytes = 16 << 20;

    /// <summary>Records fill new pages, which all must be synced, and a commit's own sync waits behind that on the disk.</summary>
    private const long DueRecordBytes = 3 << 20;

    /// <summary>What the log's file keeps between checkpoints. Writing within a file is faster than making it grow.</summary>
    private const long KeptBytes = 4 * DueBytes;

    private const long LastStretchBytes = 1 << 20;
    private const int MostPasses = 4;

    private const int RestartAttempts = 5;
    private const int OnlyCount = -1;
    private static readonly TimeSpan Retry = TimeSpan.FromMilliseconds(20);

    private readonly SqliteWriter _writer;
    private readonly SqliteConnection _connection;
    private readonly OpenFile? _file;
    private readonly FileWatch _watch;
    private readonly WritePace _pace;
    private readonly long _pageBytes;
    private readonly AutoResetEvent _due = new(false);
    private readonly Thread _thread;
    private volatile bool _stopped;
    private long _recordBytes;

    public SqliteCheckpointer(SqliteWriter writer, SqliteConnection connection, FileWatch watch, WritePace pace)
    {
        (_writer, _connection, _watch, _pace) = (writer, connection, watch, pace);
        _file = OpenFile.Of(connection.Handle!);
        var sql = new Sql(connection);
        sql.ForEach("PRAGMA fullfsync = ON; SELECT 1 FROM sqlite_schema LIMIT 0", _ => { });
        _pageBytes = sql.Number("PRAGMA page_size");
        _thread = new Thread(Run) { IsBackground = true, Name = "DistCuckoo checkpoint" };
        _thread.UnsafeStart();
    }

    /// <summary>Hold the writer's turn.</summary>
    public void NoteCommit(long recordBytes)
    {
        Interlocked.Add(ref _recordBytes, recordBytes);
        if (Checkpoint(_writer.Connection, OnlyCount) is { } log && IsDue(log))
        {
            _due.Set();
        }
    }

    /// <summary>
    /// Copies what is left and starts the log again, in a file cut down to <paramref name="keptBytes"/>. Returns false if a
    /// reader or the disk prevented that. Hold the writer's turn.
    /// </summary>
    public bool TryRestart(long keptBytes = KeptBytes)
    {
        try
        {
            _writer.RunWhenFree($"PRAGMA journal_size_limit = {keptBytes}");
            _writer.Stamp(needsWal: true);
            bool restarted = Enumerable.Range(0, RestartAttempts).Any(_ =>
                Checkpoint(_writer.Connection, raw.SQLITE_CHECKPOINT_RESTART) is not null);
            _writer.Stamp(needsWal: false);
            Volatile.Write(ref _recordBytes, 0);
            return restarted;
        }
        catch (SqliteException)
        {
            // If it lasts, commits fail too, and say why.
            return false;
        }
    }

    public void Dispose()
    {
        _stopped = true;
        _due.Set();
        _thread.Join();
        _pace.Cause = null;
    }

    private void Run()
    {
        while (_due.WaitOne() && !_stopped)
        {
            while (!_stopped && !TryEmpty())
            {
                Thread.Sleep(Retry);
            }

            _pace.Cause = null;
        }
    }

    private bool TryEmpty()
    {
        for (int pass = 0; pass < MostPasses && Checkpoint(_connection, OnlyCount) is { } before; pass++)
        {
            if (!IsDue(before) || IsOverwritten())
            {
                return true;
            }

            if (before.Logged - before.Copied < LastStretchBytes && pass > 0)
            {
                break;
            }

            // SQLite syncs the file only after a copy that no commit has overtaken, which would leave it all to the last.
            Progress? after = Checkpoint(_connection, raw.SQLITE_CHECKPOINT_PASSIVE);
            if (after is null || after.Value.Copied < after.Value.Logged)
            {
                HoldBackWrites(before.Logged, isReader: after is not null);
                return false;
            }

            if (_file?.TrySync() == false)
            {
                return false;
            }
        }

        using (_writer.Turn.Enter())
        {
            return TryRestart();
        }
    }

    private bool IsDue(Progress log) => log.Logged >= DueBytes || Volatile.Read(ref _recordBytes) >= DueRecordBytes;

    private bool IsOverwritten()
    {
        using (_writer.Turn.Enter())
        {
            _watch.CheckContents();
            return _watch.IsOverwritten;
        }
    }

    private void HoldBackWrites(long logged, bool isReader)
    {
        if (logged > _pace.Allowance && new FileInfo(_connection.DataSource) is var file && file.Exists && logged > file.Length)
        {
            _pace.Cause = $"writes are held back, because its -wal file has {logged >> 20} MiB that cannot be emptied"
                + (isReader ? " while another program, such as a backup, keeps reading" : "");
        }
    }

    private Progress? Checkpoint(SqliteConnection connection, int mode) =>
        raw.sqlite3_wal_checkpoint_v2(connection.Handle, "main", mode, out int logged, out int copied) == raw.SQLITE_OK
            ? new Progress(logged * _pageBytes, copied * _pageBytes)
            : null;

    private readonly record struct Progress(long Logged, long Copied);
}
