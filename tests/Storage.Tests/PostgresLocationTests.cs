using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using DistCuckoo.Storage.Databases;
using DistCuckoo.Storage.Locations;

namespace DistCuckoo.Storage.Tests;

/// <summary>A server with TLS and a socket. Its database "postgres" has no TLS, and "template1" wants a plain password.</summary>
public sealed class SecuredPostgres : IAsyncLifetime
{
    public TempFolder Folder { get; } = new();

    public PostgresServer Server { get; private set; }

    public string Database { get; private set; }

    public async ValueTask InitializeAsync()
    {
        if (PostgresServer.SkipReason is not null || OperatingSystem.IsWindows())
        {
            return;
        }

        WriteCertificate("server");
        WriteCertificate("stranger");
        File.WriteAllLines(
            Folder.File("hba"),
            [
                "local all all scram-sha-256", "hostssl postgres all samehost reject", "host template1 all samehost password",
                "host all all samehost scram-sha-256",
            ]);
        await ChildProcess.RunAsync("chmod", "600", Folder.File("server.key"));
        if (Environment.IsPrivilegedProcess)
        {
            await ChildProcess.RunAsync("chown", "-R", "65534:65534", Folder.Path);
        }

        Server = await PostgresServer.StartAsync(
            "ssl = on",
            $"ssl_cert_file = '{Folder.File("server.crt")}'",
            $"ssl_key_file = '{Folder.File("server.key")}'",
            $"hba_file = '{Folder.File("hba")}'",
            $"unix_socket_directories = '{Folder.Path}'");
        Database = new Uri(await Server.CreateDatabaseAsync()).AbsolutePath[1..];
    }

    public async ValueTask DisposeAsync()
    {
        await (Server?.DisposeAsync() ?? default);
        Folder.Dispose();
    }

    private void WriteCertificate(string name)
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest($"CN={name}", key, HashAlgorithmName.SHA256);
        var names = new SubjectAlternativeNameBuilder();
        names.AddIpAddress(IPAddress.Loopback);
        request.CertificateExtensions.Add(names.Build());
        using var certificate = request.CreateSelfSigned(DateTimeOffset.UtcNow.AddDays(-1), DateTimeOffset.UtcNow.AddDays(1));
        File.WriteAllText(Folder.File($"{name}.crt"), certificate.ExportCertificatePem());
        File.WriteAllText(Folder.File($"{name}.key"), key.ExportPkcs8PrivateKeyPem());
    }
}

/// <summary>Gives each location to psql and to the store, which must agree.</summary>
[Trait("Suite", "Slow")]
public sealed class PostgresLocationTests(SecuredPostgres postgres) : IClassFixture<SecuredPostgres>
{
    private const string Url = "postgresql://{user}:{password}@127.0.0.1:{port}/";
    private const string Encrypted = "SELECT ssl::text FROM pg_stat_ssl WHERE pid = pg_backend_pid()";

    [Theory]
    [InlineData(Url + "{db}?channel_binding=require&sslmode=require&gssencmode=disable", "", true)]
    [InlineData(Url + "{db}?keepalives=1&keepalives_idle=30&keepalives_count=3&target_session_attrs=read-write", "", true)]
    [InlineData(Url + "{db}?sslmode=verify-full", "PGSSLROOTCERT={folder}/server.crt", true)]
    [InlineData(Url + "{db}", "PGSSLMODE=disable", false)]
    [InlineData(Url + "postgres", "", false)]
    [InlineData("postgresql://{user}:{password}@127.0.0.1:{closed},127.0.0.1:{port}/{db}", "", true)]
    [InlineData("postgresql://{user}@/{db}?host={folder}&port={port}", "PGPASSWORD={password}", false)]
    [InlineData("postgresql://{user}:{password}@{escaped}:{port}/{db}", "PGSSLMODE=require", false)]
    [InlineData("host=127.0.0.1 port={port} user={user} password='{password}' dbname={db}", "", true)]
    [InlineData("postgresql://", "PGHOST=127.0.0.1 PGPORT={port} PGUSER={user} PGPASSWORD={password} PGDATABASE={db}", true)]
    public async Task What_psql_reaches_the_store_reaches_in_the_same_way(string location, string variables, bool encrypted)
    {
        string expected = encrypted ? "true" : "false";

        Assert.Equal(expected, (await AskPsqlAsync(location, variables)).Trim());
        Assert.Equal(expected, AskStore(location, variables));
    }

    [Theory]
    [InlineData(Url + "postgres", "PGSSLMODE=require")]
    [InlineData(Url + "{db}", "PGSSLMODE=verify-full")]
    [InlineData(Url + "{db}?sslmode=require", "PGSSLROOTCERT={folder}/stranger.crt")]
    [InlineData(Url + "{db}?sslmode=disable", "PGCHANNELBINDING=require")]
    [InlineData(Url + "template1?channel_binding=require", "")]
    public async Task What_psql_finds_too_weak_the_store_refuses(string location, string variables)
    {
        Assert.NotEmpty(AskStore(location.Split('?')[0], ""));

        Assert.Contains("psql: error", (await Assert.ThrowsAnyAsync<Exception>(() => AskPsqlAsync(location, variables))).Message);
        Assert.DoesNotContain(
            PostgresServer.Password, Assert.Throws<StoreException>(() => AskStore(location, variables)).Message);
    }

    [Fact]
    public void A_string_of_npgsqls_opens_a_store()
    {
        using var store = Store.Open(Fill("Host=127.0.0.1;Port={port};Username={user};Password={password};Database={db}"), 3);

        Assert.Equal(3, store.Shards.ReadAll().Count);
        Assert.DoesNotContain(PostgresServer.Password, store.Name);
    }

    private Task<string> AskPsqlAsync(string location, string variables) => ChildProcess.RunAsync(
    [
        "env", "-i", $"HOME={postgres.Folder.Path}", .. Fill(variables).Split(' ', StringSplitOptions.RemoveEmptyEntries),
        ChildProcess.Find("psql"), "-XwAt", "-c", Encrypted, Fill(location),
    ]);

    private string AskStore(string location, string variables)
    {
        string[][] pairs = [.. Fill(variables).Split(' ').Select(pair => pair.Split('='))];
        using var database = new PostgresDatabase(
            PostgresSettings.Parse(Fill(location), name => pairs.FirstOrDefault(pair => pair[0] == name)?[1]));
        return database.Read(sql => sql.Query(Encrypted, row => row.GetString(0))).Single();
    }

    private string Fill(string text)
    {
        Assert.SkipWhen(postgres.Server is null, PostgresServer.SkipReason ?? "It needs a Unix socket.");
        return text.Replace("{user}", PostgresServer.User).Replace("{password}", PostgresServer.Password)
            .Replace("{port}", $"{postgres.Server.Port}").Replace("{closed}", $"{FreePort.Next()}")
            .Replace("{db}", postgres.Database).Replace("{folder}", postgres.Folder.Path)
            .Replace("{escaped}", Uri.EscapeDataString(postgres.Folder.Path));
    }
}
