using Microsoft.Data.Sqlite;
using SQLitePCL;

namespace DistCuckoo.Storage.Databases;

/// <summary>The statements of a commit, prepared once and bound without allocating, because every write passes here.</summary>
internal sealed class SqliteAppender(sqlite3 connection) : IDisposable
{
    private readonly sqlite3_stmt _advance = Prepare(
        connection,
        "UPDATE distcuckoo_shards SET last_lsn = ?2, key_count = ?4, bytes = ?5 WHERE id = ?1 AND epoch = ?3 AND last_lsn IN (?2 - 1, ?2)");

    private readonly sqlite3_stmt _insert = Prepare(connection, "INSERT INTO distcuckoo_log VALUES (?1, ?2, ?3, ?4) ON CONFLICT DO NOTHING");

    public bool[] Append(IReadOnlyList<LogAppend> appends)
    {
        bool[] accepted = new bool[appends.Count];
        for (int i = 0; i < appends.Count; i++)
        {
            LogAppend append = appends[i];
            Run(_advance, [append.Shard.Number, append.Lsn, append.Epoch, append.KeyCount, append.Bytes]);
            accepted[i] = raw.sqlite3_changes(connection) == 1;
            if (accepted[i])
            {
                Check(raw.sqlite3_bind_blob(_insert, 4, append.Data.Span));
                Run(_insert, [append.Shard.Number, append.Lsn, append.Checksum]);
            }
        }

        return accepted;
    }

    public void Dispose()
    {
        _advance.Dispose();
        _insert.Dispose();
    }

    private static sqlite3_stmt Prepare(sqlite3 connection, string text)
    {
        SqliteException.ThrowExceptionForRC(raw.sqlite3_prepare_v2(connection, text, out sqlite3_stmt statement), connection);
        return statement;
    }

    private void Run(sqlite3_stmt statement, ReadOnlySpan<long> numbers)
    {
        try
        {
            for (int i = 0; i < numbers.Length; i++)
            {
                Check(raw.sqlite3_bind_int64(statement, i + 1, numbers[i]));
            }

            Check(raw.sqlite3_step(statement));
        }
        finally
        {
            _ = raw.sqlite3_reset(statement);
            _ = raw.sqlite3_clear_bindings(statement);
        }
    }

    private void Check(int result) => SqliteException.ThrowExceptionForRC(result, connection);
}
