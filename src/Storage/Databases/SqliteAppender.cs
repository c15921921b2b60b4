using Microsoft.Data.Sqlite;

namespace DistCuckoo.Storage.Databases;

/// <summary>The statements of a commit, prepared once because every write passes here.</summary>
internal sealed class SqliteAppender(SqliteConnection connection) : IDisposable
{
    private readonly SqliteStatement _advance = new(
        connection,
        """
        UPDATE distcuckoo_shards SET last_lsn = $2, key_count = $4, bytes = $5
        WHERE id = $1 AND epoch = $3 AND last_lsn IN ($2 - 1, $2)
        """);

    private readonly SqliteStatement _insert = new(
        connection, "INSERT INTO distcuckoo_log VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING");

    public bool[] Append(IReadOnlyList<LogAppend> appends)
    {
        bool[] accepted = new bool[appends.Count];
        for (int i = 0; i < appends.Count; i++)
        {
            LogAppend append = appends[i];
            _advance.Bind(append.Shard.Number, append.Lsn, append.Epoch, append.KeyCount, append.Bytes);
            accepted[i] = _advance.Run() == 1;
            if (accepted[i])
            {
                _insert.Bind(append.Shard.Number, append.Lsn, append.Checksum);
                _insert.Bind(4, append.Data.Span);
                _insert.Run();
            }
        }

        return accepted;
    }

    public void Dispose()
    {
        _advance.Dispose();
        _insert.Dispose();
    }
}
