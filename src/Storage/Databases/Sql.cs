using System.Data;
using System.Data.Common;

namespace DistCuckoo.Storage.Databases;

/// <summary>Runs statements on one connection. Parameters are written <c>$1</c>, <c>$2</c>, which both databases accept.</summary>
/// <param name="connection">An open connection.</param>
/// <param name="namesParameters">SQLite reads <c>$1</c> as a name, and PostgreSQL as a position.</param>
internal sealed class Sql(DbConnection connection, bool namesParameters)
{
    public int Execute(string statement, params object[] arguments)
    {
        using DbCommand command = Command(statement, arguments);
        return command.ExecuteNonQuery();
    }

    public List<T> Query<T>(string query, Func<DbDataReader, T> convert, params object[] arguments)
    {
        List<T> rows = [];
        ForEach(query, row => rows.Add(convert(row)), arguments);
        return rows;
    }

    /// <summary>Streams the rows, whose columns must be read in order, and returns how many there were.</summary>
    public int ForEach(string query, Action<DbDataReader> visit, params object[] arguments)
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
            DbParameter parameter = command.CreateParameter();
            parameter.ParameterName = namesParameters ? $"${command.Parameters.Count + 1}" : "";
            parameter.Value = argument;
            command.Parameters.Add(parameter);
        }

        return command;
    }
}
