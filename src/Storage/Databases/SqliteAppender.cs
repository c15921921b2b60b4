using Microsoft.Data.Sqlite;

namespace DistCuckoo.Storage.Databases;

/// <summary>The statements of a commit, prepared once because every write passes here.</summary>
internal sealed class SqliteAppender(SqliteConnection connection) : IDisposable
{
    private readonly SqliteStatement _advance = new(
        connection,
        """
        UPDATE distcuckoo_shards SET last_lsn = $2, key_count = iif(last_lsn < $2, $4, key_count), bytes = $5
        WHERE id = $1 AND epoch = $3 AND last_lsn IN ($2 - 1, $2)
        """);

    private readonly SqliteStatement _insert = new(
        connection,
        """
        INSERT INTO distcuckoo_log VALUES ($1, $2, $3, $4)
        ON CONFLICT DO UPDATE SET checksum = excluded.checksum WHERE data = excluded.data
        """);

    public bool[] Append(IReadOnlyList<LogAppend> appends)
    {
        bool[] accepted = new bool[appends.Count];
        for (int i = 0; i < appends.Count; i++)
        {
            LogAppend append = appends[i];
            _advance.Bind(append.Shard.Number, append.Lsn, append.Epoch, append.KeyCount, append.Bytes);
            if (_advance.Run() == 1)
            {
                _insert.Bind(append.Shard.Number, append.Lsn, append.Checksum);
                _insert.Bind(4, append.Data.Span);
                accepted[i] = _insert.Run() == 1;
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
