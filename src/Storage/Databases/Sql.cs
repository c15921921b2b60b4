using System.Data;
using System.Data.Common;
using Microsoft.Data.Sqlite;

namespace DistCuckoo.Storage.Databases;

/// <summary>
/// Runs statements on one connection. Parameters are written <c>$1</c>, <c>$2</c>, which both databases accept.
/// </summary>
/// <param name="connection">Where to run them.</param>
/// <param name="prepare">On SQLite's writer, gives a statement that stays prepared.</param>
internal class Sql(DbConnection connection, Func<string, SqliteStatement>? prepare = null)
{
    public virtual int Execute(string statement, params object[] arguments)
    {
        if (prepare?.Invoke(statement) is { } prepared)
        {
            prepared.BindAll(arguments);
            return prepared.Run();
        }

        using DbCommand command = Command(statement, arguments);
        return command.ExecuteNonQuery();
    }

    public long Number(string query, params object[] arguments) => Query(query, row => row.GetInt64(0), arguments).Single();

    public List<T> Query<T>(string query, Func<DbDataReader, T> convert, params object[] arguments)
    {
        List<T> rows = [];
        ForEach(query, row => rows.Add(convert(row)), arguments);
        return rows;
    }

    /// <summary>Streams the rows, whose columns must be read in order, and returns how many there were.</summary>
    public virtual int ForEach(string query, Action<DbDataReader> visit, params object[] arguments)
    {
        using DbCommand command = Command(query, arguments);
        using DbDataReader reader = command.ExecuteReader(CommandBehavior.SequentialAccess);
        int count = 0;
        for (; reader.Read(); count++)
        {
            visit(reader);
        }

        return count;
    }

    private DbCommand Command(string text, object[] arguments)
    {
        DbCommand command = connection.CreateCommand();
        command.CommandText = text;
        foreach (object argument in arguments)
        {
            // SQLite reads $1 as a name, and PostgreSQL as a position.
            DbParameter parameter = command.CreateParameter();
            parameter.ParameterName = connection is SqliteConnection ? $"${command.Parameters.Count + 1}" : "";
            parameter.Value = argument;
            command.Parameters.Add(parameter);
        }

        return command;
    }
}
