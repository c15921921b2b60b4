using DistCuckoo.Storage;
using DistCuckoo.Storage.Databases;
using Microsoft.Data.Sqlite;

namespace DistCuckoo.Faults.Simulation.Storing;

/// <summary>The store's data: SQLite in memory, so that the product's own SQL runs. Each call is one instant.</summary>
internal sealed class MemoryStore : IDisposable
{
    private readonly Lock _lock = new();
    private readonly SqliteConnection _connection = Open();
    private readonly Dictionary<string, SqliteCommand> _queries = [];
    private readonly SqliteWriter _writer;
    private SqliteAppender? _appender;

    public MemoryStore() => _writer = new SqliteWriter(_connection);

    public List<object[]> Query(string query, object[] arguments) => Use(() =>
    {
        if (!_queries.TryGetValue(query, out SqliteCommand command))
        {
            _queries[query] = command = new SqliteCommand(query, _connection);
            command.Parameters.AddRange(arguments.Select((_, i) => new SqliteParameter($"${i + 1}", null)));
        }

        for (int i = 0; i < arguments.Length; i++)
        {
            command.Parameters[i].Value = arguments[i];
        }

        List<object[]> rows = [];
        using SqliteDataReader reader = command.ExecuteReader();
        while (reader.Read())
        {
            rows.Add(new object[reader.FieldCount]);
            reader.GetValues(rows[^1]);
        }

        return rows;
    });

    public T Transact<T>(Func<Sql, T> statements) => Use(() => _writer.Transact(statements));

    public bool[] Append(IReadOnlyList<LogAppend> appends) =>
        Transact(_ => (_appender ??= new SqliteAppender(_connection)).Append(appends));

    /// <summary>Runs a transaction up to its commit, and returns what commits it if nothing has changed meanwhile.</summary>
    public Action Rehearse<T>(Func<Sql, T> statements)
    {
        List<(string Text, object[] Arguments)> changes = [];
        try
        {
            Transact<T>(sql =>
            {
                statements(new RecordingSql(sql, changes));
                throw new OperationCanceledException();
            });
        }
        catch (OperationCanceledException)
        {
            // That rolled it back.
        }

        return () => Transact(sql => changes.Sum(change => sql.Execute(change.Text, change.Arguments)));
    }

    /// <summary>Replaces all that <paramref name="other"/> holds.</summary>
    public void CopyTo(MemoryStore other) => _connection.BackupDatabase(other._connection);

    public void Dispose()
    {
        _appender?.Dispose();
        _writer.ForgetPrepared();
        _connection.Dispose();
    }

    private static SqliteConnection Open()
    {
        var connection = new SqliteConnection("Data Source=:memory:;Pooling=False");
        connection.Open();
        return connection;
    }

    private T Use<T>(Func<T> work)
    {
        lock (_lock)
        {
            try
            {
                return work();
            }
            catch (SqliteException error)
            {
                throw new StoreException(error.Message);
            }
        }
    }

    private sealed class RecordingSql(Sql inner, List<(string, object[])> changes) : Sql(null)
    {
        public override int Execute(string statement, params object[] arguments)
        {
            changes.Add((statement, Array.ConvertAll(arguments, each => each is ReadOnlyMemory<byte> m ? m.ToArray() : each)));
            return inner.Execute(statement, arguments);
        }

        public override int ForEach(string query, Action<System.Data.Common.DbDataReader> visit, params object[] arguments) =>
            inner.ForEach(query, visit, arguments);
    }
}
