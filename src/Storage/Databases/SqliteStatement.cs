using Microsoft.Data.Sqlite;
using SQLitePCL;

namespace DistCuckoo.Storage.Databases;

/// <summary>
/// A statement below ADO.NET, which can bind only whole arrays and so would copy every record onto the large object heap.
/// </summary>
internal sealed class SqliteStatement : IDisposable
{
    private readonly sqlite3 _connection;
    private readonly sqlite3_stmt _statement;

    /// <summary>SQLite numbers <c>$n</c> by where it first appears, but <c>?n</c> by n.</summary>
    public SqliteStatement(SqliteConnection connection, string text)
    {
        _connection = connection.Handle!;
        Check(raw.sqlite3_prepare_v2(_connection, text.Replace('$', '?'), out _statement));
    }

    public void Bind(int parameter, ReadOnlySpan<byte> blob) => Check(raw.sqlite3_bind_blob(_statement, parameter, blob));

    /// <summary>Binds the first parameters.</summary>
    public void Bind(params ReadOnlySpan<long> numbers)
    {
        for (int i = 0; i < numbers.Length; i++)
        {
            Check(raw.sqlite3_bind_int64(_statement, i + 1, numbers[i]));
        }
    }

    public void BindAll(object[] arguments)
    {
        for (int i = 0; i < arguments.Length; i++)
        {
            Check(arguments[i] switch
            {
                string text => raw.sqlite3_bind_text(_statement, i + 1, text),
                byte[] blob => raw.sqlite3_bind_blob(_statement, i + 1, blob),
                ReadOnlyMemory<byte> blob => raw.sqlite3_bind_blob(_statement, i + 1, blob.Span),
                int number => raw.sqlite3_bind_int64(_statement, i + 1, number),
                var number => raw.sqlite3_bind_int64(_statement, i + 1, (long)number),
            });
        }
    }

    /// <summary>Returns how many rows it changed. It can then be bound and run again.</summary>
    public int Run()
    {
        try
        {
            Check(raw.sqlite3_step(_statement));
            return raw.sqlite3_changes(_connection);
        }
        finally
        {
            _ = raw.sqlite3_reset(_statement);
            _ = raw.sqlite3_clear_bindings(_statement);
        }
    }

    public void Dispose() => _statement.Dispose();

    private void Check(int result) => SqliteException.ThrowExceptionForRC(result, _connection);
}
