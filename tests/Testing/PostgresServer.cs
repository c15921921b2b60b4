using System.Globalization;
using Npgsql;

namespace DistCuckoo.Testing;

/// <summary>
/// A throwaway PostgreSQL with its default durability, on a free loopback port. Root runs it as the user nobody.
/// </summary>
public sealed class PostgresServer : IAsyncDisposable
{
    public const string User = "distcuckoo";
    public const string Password = "s3cret-pw";

    private static readonly string Programs = FindPrograms();

    private readonly TempFolder _folder = new();
    private readonly string[] _settings;
    private bool _running;
    private int _databases;

    private PostgresServer(string[] settings, int? port = null) => (_settings, Port) = (settings, port ?? FreePort.Next());

    /// <summary>Why tests that need a server are skipped, or null. In CI they are never skipped: they fail.</summary>
    public static string SkipReason =>
        Programs is null && Environment.GetEnvironmentVariable("CI") != "true"
            ? "PostgreSQL is not installed (initdb was not found)."
            : null;

    public int Port { get; }

    public string DataFolder => _folder.File("data");

    /// <summary>Put before a server's command, since they refuse to run as root.</summary>
    public static string[] Unprivileged => IsRoot ? ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"] : [];

    /// <summary>Starts a server, with any further lines for postgresql.conf.</summary>
    public static Task<PostgresServer> StartAsync(params string[] settings) =>
        StartAsync(new PostgresServer(settings), server => server.InitializeAsync());

    /// <summary>Starts a copy of this server that streams its log, with any further options for pg_basebackup.</summary>
    public Task<PostgresServer> StartStandbyAsync(int? port = null, params string[] options) =>
        StartAsync(new PostgresServer([], port), async copy =>
        {
            await copy.OwnFolderAsync();
            await RunAsync(
                "pg_basebackup", ["--no-sync", "--checkpoint=fast", "--write-recovery-conf", "--dbname", UrlOf("postgres"),
                    "--pgdata", copy.DataFolder, .. options]);
            await File.AppendAllLinesAsync(Path.Combine(copy.DataFolder, "postgresql.conf"), [$"port = {copy.Port}"]);
        });

    public string UrlOf(string database) => $"postgresql://{User}:{Password}@127.0.0.1:{Port}/{database}";

    /// <summary>Makes an empty database, and returns its URL.</summary>
    public async Task<string> CreateDatabaseAsync()
    {
        string name = "store" + Interlocked.Increment(ref _databases).ToString(CultureInfo.InvariantCulture);
        await RunSqlAsync($"CREATE DATABASE {name}");
        return UrlOf(name);
    }

    /// <summary>Runs a statement as the superuser, and returns the first value of its answer.</summary>
    public async Task<object> RunSqlAsync(string statement, string database = "postgres")
    {
        await using var connection = new NpgsqlConnection(
            $"Host=127.0.0.1;Port={Port};Username={User};Password={Password};Database={database};Pooling=false;"
            + "GSS Encryption Mode=Disable");
        await connection.OpenAsync();
        await using var command = new NpgsqlCommand(statement, connection);
        return await command.ExecuteScalarAsync();
    }

    /// <summary>Changes a setting while the server runs.</summary>
    public async Task SetAsync(string name, string value)
    {
        await RunSqlAsync($"ALTER SYSTEM SET {name} = '{value}'");
        await RunSqlAsync("SELECT pg_reload_conf()");
        await Eventually.True(async () => (string)await RunSqlAsync($"SHOW {name}") == value);
    }

    /// <summary>Waits until this standby has all that its primary has now.</summary>
    public async Task WaitUntilReplayedAsync(PostgresServer primary)
    {
        object end = await primary.RunSqlAsync("SELECT pg_current_wal_flush_lsn()::text");
        await Eventually.True(async () => (bool)await RunSqlAsync($"SELECT pg_last_wal_replay_lsn() >= '{end}'"));
    }

    /// <summary>This standby gets nothing more from its primary.</summary>
    public async Task StopStreamingAsync()
    {
        await SetAsync("primary_conninfo", "");
        await Eventually.True(async () => (long)await RunSqlAsync("SELECT count(*) FROM pg_stat_wal_receiver") == 0);
    }

    public Task PromoteAsync() => RunAsync("pg_ctl", "promote", "--wait", "--pgdata", DataFolder);

    /// <summary>Stops cleanly, which sends standbys all of the log, and comes back as a standby that follows nobody.</summary>
    public async Task DemoteAsync()
    {
        await RunAsync("pg_ctl", "stop", "--wait", "--mode=fast", "--pgdata", DataFolder);
        await File.WriteAllTextAsync(Path.Combine(DataFolder, "standby.signal"), "");
        await ResumeAsync();
    }

    /// <summary>Stops the server without a checkpoint, so that the next start is a crash recovery.</summary>
    public async Task CrashAsync()
    {
        await RunAsync("pg_ctl", "stop", "--wait", "--mode=immediate", "--pgdata", DataFolder);
        _running = false;
    }

    public async Task ResumeAsync()
    {
        await RunAsync("pg_ctl", "start", "--wait", "--pgdata", DataFolder, "--log", _folder.File("log"));
        _running = true;
    }

    public async ValueTask DisposeAsync()
    {
        if (_running)
        {
            await CrashAsync();
        }

        _folder.Dispose();
    }

    private static bool IsRoot => !OperatingSystem.IsWindows() && Environment.IsPrivilegedProcess;

    private static string FindPrograms()
    {
        const string Debian = "/usr/lib/postgresql";
        IEnumerable<string> versions = Directory.Exists(Debian)
            ? Directory.GetDirectories(Debian).OrderDescending(StringComparer.Ordinal)
            : [];
        return Path.GetDirectoryName(
            versions.Select(version => Path.Combine(version, "bin", "initdb")).FirstOrDefault(File.Exists)
                ?? ChildProcess.Find("initdb"));
    }

    private static Task<string> RunAsync(string program, params string[] arguments) => ChildProcess.RunAsync(
    [
        .. Unprivileged,
        Path.Combine(Programs ?? throw new InvalidOperationException("PostgreSQL is not installed."), program),
        .. arguments,
    ]);

    private static async Task<PostgresServer> StartAsync(PostgresServer server, Func<PostgresServer, Task> fill)
    {
        try
        {
            await fill(server);
            await server.ResumeAsync();
            return server;
        }
        catch
        {
            await server.DisposeAsync();
            throw;
        }
    }

    private Task OwnFolderAsync() =>
        IsRoot ? ChildProcess.RunAsync("chown", "-R", "65534:65534", _folder.Path) : Task.CompletedTask;

    private async Task InitializeAsync()
    {
        await File.WriteAllTextAsync(_folder.File("password"), Password);
        await OwnFolderAsync();
        await RunAsync(
            "initdb", "--no-sync", "--no-locale", "--encoding=UTF8", "--auth=scram-sha-256", "--username", User,
            "--pwfile", _folder.File("password"), "--pgdata", DataFolder);
        await File.AppendAllLinesAsync(
            Path.Combine(DataFolder, "postgresql.conf"),
            [$"port = {Port}", "listen_addresses = '127.0.0.1'", "unix_socket_directories = ''", .. _settings]);
        await File.AppendAllLinesAsync(Path.Combine(DataFolder, "pg_hba.conf"), ["host all all samenet scram-sha-256"]);
    }
}
