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

    private PostgresServer(string[] settings) => _settings = settings;

    /// <summary>Why tests that need a server are skipped, or null. In CI they are never skipped: they fail.</summary>
    public static string SkipReason =>
        Programs is null && Environment.GetEnvironmentVariable("CI") != "true"
            ? "PostgreSQL is not installed (initdb was not found)."
            : null;

    public int Port { get; } = FreePort.Next();

    public string DataFolder => _folder.File("data");

    /// <summary>Starts a server, with any further lines for postgresql.conf.</summary>
    public static async Task<PostgresServer> StartAsync(params string[] settings)
    {
        var server = new PostgresServer(settings);
        try
        {
            await server.InitializeAsync();
            await server.ResumeAsync();
            return server;
        }
        catch
        {
            await server.DisposeAsync();
            throw;
        }
    }

    /// <summary>Makes an empty database, and returns its URL.</summary>
    public async Task<string> CreateDatabaseAsync()
    {
        string name = "store" + Interlocked.Increment(ref _databases).ToString(CultureInfo.InvariantCulture);
        await using var connection = new NpgsqlConnection(
            $"Host=127.0.0.1;Port={Port};Username={User};Password={Password};Database=postgres;Pooling=false");
        await connection.OpenAsync();
        await using var command = new NpgsqlCommand($"CREATE DATABASE {name}", connection);
        await command.ExecuteNonQueryAsync();
        return $"postgresql://{User}:{Password}@127.0.0.1:{Port}/{name}";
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
        .. IsRoot ? ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"] : Array.Empty<string>(),
        Path.Combine(Programs ?? throw new InvalidOperationException("PostgreSQL is not installed."), program),
        .. arguments,
    ]);

    private async Task InitializeAsync()
    {
        await File.WriteAllTextAsync(_folder.File("password"), Password);
        if (IsRoot)
        {
            await ChildProcess.RunAsync("chown", "-R", "65534:65534", _folder.Path);
        }

        await RunAsync(
            "initdb", "--no-sync", "--no-locale", "--encoding=UTF8", "--auth=scram-sha-256", "--username", User,
            "--pwfile", _folder.File("password"), "--pgdata", DataFolder);
        await File.AppendAllLinesAsync(
            Path.Combine(DataFolder, "postgresql.conf"),
            [$"port = {Port}", "listen_addresses = '127.0.0.1'", "unix_socket_directories = ''", .. _settings]);
        await File.AppendAllLinesAsync(Path.Combine(DataFolder, "pg_hba.conf"), ["host all all samenet scram-sha-256"]);
    }
}
