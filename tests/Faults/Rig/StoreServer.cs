using DistCuckoo.Protocol;
using Npgsql;

namespace DistCuckoo.Faults.Rig;

/// <summary>The cluster's PostgreSQL, and the suite's own way into it, which no partition cuts.</summary>
internal sealed class StoreServer(PostgresServer first, SmallDisk? disk) : IAsyncDisposable
{
    private const string Database = "faults";

    private NpgsqlDataSource _source = NpgsqlDataSource.Create(ConnectionTo(first, Database));

    /// <summary>The primary.</summary>
    public PostgresServer Server { get; private set; } = first;

    /// <summary>The primary has one of these, and a standby gets the other.</summary>
    public int[] Ports { get; } = [first.Port, FreePort.Next()];

    /// <summary>Makes the database on <paramref name="disk"/>, or else beside the write-ahead log on the machine's own.</summary>
    public static async Task<StoreServer> StartAsync(SmallDisk? disk)
    {
        PostgresServer server = await PostgresServer.StartAsync($"listen_addresses = '127.0.0.1,{Host.Store}'");
        await using var admin = new NpgsqlConnection(ConnectionTo(server, "postgres"));
        await admin.OpenAsync();
        string[] statements = disk is null
            ? [$"CREATE DATABASE {Database}"]
            : [$"CREATE TABLESPACE small LOCATION '{await disk.NewFolderAsync(server.Port)}'",
                $"CREATE DATABASE {Database} TABLESPACE small"];
        foreach (string statement in statements)
        {
            await using var command = new NpgsqlCommand(statement, admin);
            await command.ExecuteNonQueryAsync();
        }

        return new StoreServer(server, disk);
    }

    public static string UrlAt(params int[] ports) =>
        $"postgresql://{PostgresServer.User}:{PostgresServer.Password}@"
        + $"{string.Join(',', ports.Select(port => $"{Host.Store}:{port}"))}/{Database}";

    /// <summary>Starts a streaming standby, and waits until it has caught up.</summary>
    public async Task<PostgresServer> StartStandbyAsync()
    {
        int port = Ports.Single(each => each != Server.Port);
        PostgresServer standby = await Server.StartStandbyAsync(
            port, $"--tablespace-mapping={disk.FolderOf(Server.Port)}={await disk.NewFolderAsync(port)}");
        await standby.WaitUntilReplayedAsync(Server);
        return standby;
    }

    /// <summary>Makes the standby the primary, and returns the former one.</summary>
    public async Task<PostgresServer> PromoteAsync(PostgresServer standby)
    {
        await standby.PromoteAsync();
        return Use(standby);
    }

    /// <summary>Takes a server for the primary, and returns the former one.</summary>
    public PostgresServer Use(PostgresServer primary)
    {
        _source.Dispose();
        (PostgresServer former, Server, _source) = (Server, primary, NpgsqlDataSource.Create(ConnectionTo(primary, Database)));
        return former;
    }

    public async Task<int> ExecuteAsync(string statements)
    {
        await using NpgsqlCommand command = _source.CreateCommand(statements);
        return await command.ExecuteNonQueryAsync();
    }

    /// <summary>Returns the first column of each row.</summary>
    public async Task<List<T>> QueryAsync<T>(string query)
    {
        await using NpgsqlCommand command = _source.CreateCommand(query);
        await using NpgsqlDataReader reader = await command.ExecuteReaderAsync();
        List<T> column = [];
        while (await reader.ReadAsync())
        {
            column.Add(reader.GetFieldValue<T>(0));
        }

        return column;
    }

    public async Task<bool> HasAsync(string rows) => (await QueryAsync<bool>($"SELECT EXISTS (SELECT 1 FROM {rows})"))[0];

    public async Task<ShardId[]> ShardsAsync(string condition = "true")
    {
        List<int> numbers = await QueryAsync<int>($"SELECT id::int FROM distcuckoo_shards WHERE {condition} ORDER BY id");
        return [.. numbers.Select(number => new ShardId(number))];
    }

    /// <summary>Runs a statement in a transaction that stays open, with its locks, until the result is disposed.</summary>
    public async Task<IAsyncDisposable> LockAsync(string statement)
    {
        NpgsqlConnection connection = await _source.OpenConnectionAsync();
        await using var command = new NpgsqlCommand($"BEGIN; {statement}", connection);
        await command.ExecuteNonQueryAsync();
        return new Locks(connection);
    }

    public async Task CrashAsync()
    {
        await Server.CrashAsync();
        _source.Clear();
    }

    public async ValueTask DisposeAsync()
    {
        await _source.DisposeAsync();
        await Server.DisposeAsync();
    }

    private static string ConnectionTo(PostgresServer server, string database) =>
        $"Host=127.0.0.1;Port={server.Port};Username={PostgresServer.User};Password={PostgresServer.Password};"
        + $"Database={database};GSS Encryption Mode=Disable";

    private sealed class Locks(NpgsqlConnection connection) : IAsyncDisposable
    {
        public async ValueTask DisposeAsync()
        {
            await using (connection)
            {
                await using var command = new NpgsqlCommand("ROLLBACK", connection);
                await command.ExecuteNonQueryAsync();
            }
        }
    }
}
