using System.Net.Sockets;

namespace DistCuckoo.Testing;

/// <summary>A throwaway PgBouncer in transaction mode, which hands its few sessions round.</summary>
public sealed class PgBouncer : IDisposable
{
    private static readonly string Program =
        File.Exists("/usr/sbin/pgbouncer") ? "/usr/sbin/pgbouncer" : ChildProcess.Find("pgbouncer");

    private readonly TempFolder _folder = new();
    private ChildProcess _process;

    /// <summary>Why tests that need it are skipped, or null. In CI they are never skipped: they fail.</summary>
    public static string SkipReason => Program is null && Environment.GetEnvironmentVariable("CI") != "true"
        ? "PgBouncer is not installed."
        : PostgresServer.SkipReason;

    public int Port { get; } = FreePort.Next();

    public static async Task<PgBouncer> StartAsync(PostgresServer server, params string[] settings)
    {
        var pooler = new PgBouncer();
        (string users, string ini) = (pooler._folder.File("users"), pooler._folder.File("pgbouncer.ini"));
        await File.WriteAllTextAsync(users, $"\"{PostgresServer.User}\" \"{PostgresServer.Password}\"\n");
        await File.WriteAllLinesAsync(ini,
        [
            "[databases]", $"* = host=127.0.0.1 port={server.Port}",
            "[pgbouncer]", "listen_addr = 127.0.0.1", $"listen_port = {pooler.Port}", "unix_socket_dir =",
            $"auth_file = {users}", "auth_type = scram-sha-256", "pool_mode = transaction", "default_pool_size = 4",
            "server_round_robin = 1", .. settings,
        ]);
        await ChildProcess.RunAsync("chmod", "-R", "a+rX", pooler._folder.Path);
        pooler._process = new ChildProcess([.. PostgresServer.Unprivileged, Program, ini]);
        await Eventually.True(pooler.IsListening);
        return pooler;
    }

    /// <summary>The same database, through the pooler.</summary>
    public string Before(string url) => new UriBuilder(url) { Port = Port }.Uri.ToString();

    public void Dispose()
    {
        _process?.Dispose();
        _folder.Dispose();
    }

    private bool IsListening()
    {
        try
        {
            using var probe = new TcpClient("127.0.0.1", Port);
            return true;
        }
        catch (SocketException)
        {
            return _process.HasExited ? throw new InvalidOperationException($"PgBouncer exited: {_process.Output}") : false;
        }
    }
}
