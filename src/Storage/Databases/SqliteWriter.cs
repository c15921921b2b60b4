using DistCuckoo.Storage.SqliteFiles;
using Microsoft.Data.Sqlite;
using SQLitePCL;

namespace DistCuckoo.Storage.Databases;

/// <summary>The one connection that writes. Hold its <see cref="Turn"/>. Failures are <see cref="SqliteException"/>s.</summary>
internal sealed class SqliteWriter(SqliteConnection connection)
{
    public const int BusyMilliseconds = 5000;

    /// <summary>More than the fixed statements. The rest are a split's, which differ in their number of rows.</summary>
    private const int MostPrepared = 64;

    private readonly Dictionary<string, SqliteStatement> _prepared = [];

    public FairLock Turn { get; } = new();

    public SqliteConnection Connection => connection;

    public T Transact<T>(Func<Sql, T> statements)
    {
        try
        {
            RunWhenFree("BEGIN IMMEDIATE");
            T result = statements(new Sql(connection, Prepare));
            RunWhenFree("COMMIT");
            return result;
        }
        finally
        {
            // Some errors, a full disk among them, roll back by themselves and some do not.
            if (raw.sqlite3_get_autocommit(connection.Handle) == 0)
            {
                _ = raw.sqlite3_exec(connection.Handle, "ROLLBACK");
            }
        }
    }

    /// <summary>
    /// Polls often for another process's lock. SQLite's own back-off sleeps so long that a busy silo starves the rest.
    /// </summary>
    public void RunWhenFree(string statement)
    {
        long deadline = Environment.TickCount64 + BusyMilliseconds;
        int result;
        while (((result = raw.sqlite3_exec(connection.Handle, statement)) & 0xFF) == raw.SQLITE_BUSY
            && Environment.TickCount64 < deadline)
        {
            Machine.Real.Sleep(TimeSpan.FromMilliseconds(1));
        }

        SqliteException.ThrowExceptionForRC(result, connection.Handle);
    }

    /// <summary>Moves the <see cref="WalStamp"/> on, unless it says this already or the id is another application's.</summary>
    public void Stamp(bool needsWal) => Transact(sql =>
    {
        int id = (int)sql.Number("PRAGMA application_id");
        WalStamp? next = WalStamp.From(id) is { } stamp ? (stamp.NeedsWal == needsWal ? null : stamp.Next)
            : id == 0 && needsWal ? WalStamp.First()
            : null;
        if (next is { Value: var value })
        {
            RunWhenFree($"PRAGMA application_id = {value}");
        }

        return next;
    });

    public void ForgetPrepared()
    {
        foreach (SqliteStatement statement in _prepared.Values)
        {
            statement.Dispose();
        }

        _prepared.Clear();
    }

    private SqliteStatement Prepare(string text)
    {
        if (!_prepared.TryGetValue(text, out SqliteStatement? statement))
        {
            if (_prepared.Count == MostPrepared)
            {
                ForgetPrepared();
            }

            _prepared[text] = statement = new SqliteStatement(connection, text);
        }

        return statement;
    }
}
