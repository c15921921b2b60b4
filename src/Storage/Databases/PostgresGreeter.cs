using System.Collections.Concurrent;
using System.Globalization;
using Npgsql;

namespace DistCuckoo.Storage.Databases;

/// <summary>Looks at each new connection, and keeps out of the pool those that lead to the wrong server.</summary>
internal sealed class PostgresGreeter(NpgsqlConnectionStringBuilder settings)
{
    // These free the row locks of a silo that was cut off in the middle of a message.
    private const string KeepAlives =
        "SELECT set_config('tcp_keepalives_idle', '3', false), set_config('tcp_keepalives_interval', '1', false), "
        + "set_config('tcp_keepalives_count', '3', false)";

    /// <summary>By each family of servers' system identifier. Every promotion starts a higher timeline.</summary>
    private readonly ConcurrentDictionary<long, long> _latestTimelines = new();

    /// <summary>A pooler may give each transaction another session, so nothing may be left in one.</summary>
    public bool HasMetPooler { get; private set; }

    /// <exception cref="WrongServerException">The connection must not be used.</exception>
    public void Greet(NpgsqlConnection connection)
    {
        var sql = new Sql(connection);
        (int process, bool readOnly, bool hasOurPath) = sql.Query(
            """
            SELECT pg_backend_pid(), current_setting('transaction_read_only')::bool,
                (SELECT source = 'client' FROM pg_settings WHERE name = 'search_path')
            """,
            row => (row.GetInt32(0), row.GetBoolean(1), row.GetBoolean(2)))[0];
        if (readOnly)
        {
            throw new WrongServerException(WrongServerException.ReadOnly);
        }

        if (!hasOurPath && settings.Options?.Contains("search_path", StringComparison.OrdinalIgnoreCase) == true)
        {
            throw new WrongServerException(
                "a pooler has dropped the search_path of the options. Set it with ALTER ROLE … SET search_path instead");
        }

        CheckTimeline(sql);

        // A pooler makes up the process id that it greets with.
        if (process != connection.ProcessID)
        {
            HasMetPooler = true;
        }
        else
        {
            sql.Execute(KeepAlives);
        }
    }

    /// <summary>A former primary that comes back writable has the right seed, and must not be taken for the store.</summary>
    private void CheckTimeline(Sql sql)
    {
        (long Family, long Timeline) server;
        try
        {
            server = sql.Query(
                "SELECT system_identifier, left(pg_walfile_name(pg_current_wal_lsn()), 8) FROM pg_control_system()",
                row => (row.GetInt64(0), long.Parse(row.GetString(1), NumberStyles.HexNumber, CultureInfo.InvariantCulture)))[0];
        }
        catch (PostgresException error) when (error.InvariantSeverity == "ERROR")
        {
            // Some hosted databases have no such functions. The shards' positions still show a store that has gone back.
            return;
        }

        long latest = _latestTimelines.AddOrUpdate(server.Family, server.Timeline, (_, seen) => Math.Max(seen, server.Timeline));
        if (server.Timeline < latest)
        {
            throw new WrongServerException(
                $"it is a former primary, on timeline {server.Timeline}, and this silo has used timeline {latest}");
        }
    }
}
