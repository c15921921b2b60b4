using System.Net;
using System.Net.Sockets;
using System.Runtime.Versioning;

namespace DistCuckoo.Silo.Tests.Settings;

/// <summary>A silo that cannot start says why in one line, with no stack trace and no password, and exits.</summary>
public sealed class StartErrorTests : SiloTest
{
    private const int WrongUsage = 2;
    private const int Failed = 3;
    private const string Password = "hunter2";

    [Theory]
    [InlineData("--port 70000", "--port must be a whole number from 1 to 65535, not '70000'")]
    [InlineData("--shards many", "--shards must be a whole number")]
    [InlineData("--max-memory 4XB", "--max-memory must be a size")]
    [InlineData("--max-memory 10", "at least 1 MiB")]
    [InlineData("--lease 1ms", "from 1 second")]
    [InlineData("--log-level loud\nly", "--log-level must be")]
    [InlineData("--port 12001 --silo-port 12001", "must differ")]
    [InlineData("--advertise 0.0.0.0 --insecure", "an address that others can dial")]
    [InlineData("--advertise localhost:1", "without a port")]
    [InlineData("--public-address a:b", "host:port")]
    [InlineData("--bind 0.0.0.0", "Give --tls DIR")]
    [InlineData("--tls nowhere", "Cannot read ca.pem")]
    [InlineData("--tls nowhere --insecure", "not both")]
    [InlineData("--settings absent.json", "Cannot read the settings file")]
    [InlineData("--prot 1", "'--prot'")]
    [InlineData("--store", "'--store'")]
    [InlineData("postgresql://user:hunter2@127.0.0.1/db", "not an option")]
    [InlineData("--port postgresql://user:hunter2@127.0.0.1/db", "--port must be")]
    [InlineData("health --http-port 0", "turns off")]
    public async Task A_bad_flag(string flags, string cause)
    {
        await AssertFailsAsync(WrongUsage, cause, Run([], flags.Split(' ')));
        Assert.Empty(Directory.GetFileSystemEntries(Folder.Path));
    }

    [Fact]
    public Task A_bad_variable() =>
        AssertFailsAsync(WrongUsage, "DISTCUCKOO_SHARDS must be", Run(new() { ["DISTCUCKOO_SHARDS"] = "0" }));

    [Theory]
    [InlineData("""{ "shrads": 4 }""", "unknown setting, 'shrads'")]
    [InlineData("""{ "shards": -1 }""", "'shards' in distcuckoo.json must be")]
    [InlineData("""{ "store": postgresql://user:hunter2@127.0.0.1/db }""", "not a JSON object (line 1)")]
    [InlineData("[]", "not a JSON object")]
    public async Task A_bad_settings_file(string text, string cause)
    {
        await File.WriteAllTextAsync(Folder.File("distcuckoo.json"), text);
        await AssertFailsAsync(WrongUsage, cause, Run([]));
    }

    [Theory]
    [InlineData("--port")]
    [InlineData("--silo-port")]
    [InlineData("--http-port")]
    public async Task A_port_in_use(string flag)
    {
        SiloProcess silo = NewSilo();
        int port = flag switch { "--port" => silo.Port, "--silo-port" => silo.SiloPort, _ => silo.HttpPort };
        Own(new TcpListener(IPAddress.Loopback, port)).Start();
        await AssertFailsAsync(Failed, $"{port}: the port is in use. Choose another with {flag}.", silo.Start().Process);
    }

    [Fact]
    public async Task A_second_silo_on_the_ports_of_the_first()
    {
        SiloProcess first = await StartSiloAsync();
        await AssertFailsAsync(Failed, "the port is in use", RunOn(Store, first.Port));
        Assert.True(await first.IsReadyAsync());
    }

    [Fact]
    public async Task A_store_that_cannot_be_created()
    {
        await File.WriteAllTextAsync(Folder.File("file"), "");
        await AssertFailsAsync(Failed, $"Cannot use the store {Folder.File("file/table.db")}", RunOn("file/table.db"));
        await AssertFailsAsync(Failed, "it is a directory", RunOn("."));
    }

    [Fact]
    [UnsupportedOSPlatform("windows")]
    public async Task A_store_that_is_read_only()
    {
        Storage.Store.Open(Store, shards: 1).Dispose();
        File.SetUnixFileMode(Store, UnixFileMode.UserRead);

        // Root writes to any file, unless it gives that power up.
        string[] asOwner = Environment.IsPrivilegedProcess ? [Needs.Program("setpriv"), "--bounding-set=-dac_override"] : [];
        ChildProcess silo =
            Own(new ChildProcess([.. asOwner, "dotnet", Repository.SiloProgram, .. FlagsFor(Store, FreePort.Next())]));
        await AssertFailsAsync(Failed, "readonly database", silo);
    }

    [Fact]
    public async Task A_file_that_is_no_database_is_left_untouched()
    {
        string text = string.Concat(Enumerable.Repeat("key,value\n", 100));
        await File.WriteAllTextAsync(Store, text);
        await AssertFailsAsync(Failed, "not a database", RunOn(Store));
        Assert.Equal(text, await File.ReadAllTextAsync(Store));
    }

    [Fact]
    public async Task A_store_of_a_newer_format_is_left_untouched()
    {
        Storage.Store.Open(Store, shards: 1).Dispose();
        ChangeStore("UPDATE distcuckoo_store SET format = 99");
        byte[] before = await File.ReadAllBytesAsync(Store);
        await AssertFailsAsync(Failed, "format version 99", RunOn(Store));
        Assert.Equal(before, await File.ReadAllBytesAsync(Store));
    }

    [Theory]
    [InlineData("mysql://user:hunter2@127.0.0.1/db", "must be the path of a SQLite file")]
    [InlineData("Host=127.0.0.1 Password=hunter2", "semicolons")]
    [InlineData("postgresql://user:hunter2/@127.0.0.1/db", "does not parse")]
    public Task A_store_that_is_misspelled(string store, string cause) => AssertFailsAsync(WrongUsage, cause, RunOn(store));

    [Theory]
    [InlineData(false, "Connection refused")]
    [InlineData(true, "Timeout")]
    public async Task PostgreSQL_that_does_not_answer(bool listens, string cause)
    {
        int port = FreePort.Next();
        if (listens)
        {
            Own(new TcpListener(IPAddress.Loopback, port)).Start();
        }

        string line = await AssertFailsAsync(Failed, cause, RunOn($"postgresql://user:{Password}@127.0.0.1:{port}/db"));
        Assert.Contains($"postgresql://127.0.0.1:{port}/db", line);
    }

    [Fact]
    public async Task PostgreSQL_that_refuses()
    {
        Needs.Postgres();
        await using PostgresServer server = await PostgresServer.StartAsync();
        string url = await server.CreateDatabaseAsync();
        await AssertFailsAsync(Failed, "password authentication failed", RunOn(url.Replace(PostgresServer.Password, Password)));
        await AssertFailsAsync(Failed, "does not exist", RunOn(url + "_absent"));
    }

    private static async Task<string> AssertFailsAsync(int exitCode, string cause, ChildProcess silo)
    {
        int exited = await silo.WaitForExitAsync(seconds: 45);
        string line = Assert.Single(silo.Lines());
        Assert.StartsWith("distcuckoo-silo: ", line);
        Assert.Contains(cause, line);
        Assert.DoesNotMatch(@"\wException", line);
        Assert.DoesNotContain(Password, line);
        Assert.DoesNotContain(PostgresServer.Password, line);
        Assert.Equal(exitCode, exited);
        return line;
    }

    private static string[] FlagsFor(string store, int port) =>
        ["--store", store, "--port", $"{port}", "--silo-port", $"{FreePort.Next()}", "--http-port", "0"];

    private ChildProcess RunOn(string store, int? port = null) => Run([], FlagsFor(store, port ?? FreePort.Next()));

    private ChildProcess Run(Dictionary<string, string> variables, params string[] flags) =>
        Own(new ChildProcess(["dotnet", Repository.SiloProgram, .. flags], variables, Folder.Path));
}
