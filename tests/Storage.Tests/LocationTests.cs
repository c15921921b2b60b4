using DistCuckoo.Storage.Databases;
using DistCuckoo.Storage.Locations;
using Npgsql;

namespace DistCuckoo.Storage.Tests;

public sealed class LocationTests(TempFolder folder) : IClassFixture<TempFolder>
{
    [Theory]
    [InlineData("postgresql://us%40er:p%40ss%2Fw:rd;x@[::1]:6432/my%20db", "us@er|p@ss/w:rd;x|::1|6432|my db")]
    [InlineData("postgres://u:p@ss?w#rd@h/db", "u|p@ss?w#rd|h|5432|db")]
    [InlineData("postgres://h:1?user=u@corp&password=a+b", "u@corp|a+b|h|1|")]
    [InlineData("postgres://u:p@/db?host=/run/sockets&port=7", "u|p|/run/sockets|7|db")]
    [InlineData("postgres://u@%2Frun%2Fsockets:7/db", "u||/run/sockets|7|db")]
    [InlineData("postgres://u:p@/db", "u|p|localhost|5432|db")]
    [InlineData("postgres://h1:1,[::1]:2,my_host/db", "||h1:1,[::1]:2,my_host:5432|1|db")]
    [InlineData("postgres:///db?host=h1,/run/sockets&port=1,2", "||h1:1,/run/sockets:2|1|db")]
    [InlineData("postgres://h:1/db?port=2&dbname=other&Command+Timeout=9", "||h|2|other")]
    [InlineData(@"host=h port = 1 user=u password='a \'b\' ;c' dbname=my\ db", "u|a 'b' ;c|h|1|my db")]
    [InlineData("password=a;b host=::1,h port=1", "|a;b|[::1]:1,h:1|1|")]
    [InlineData("host=h hostaddr=127.0.0.9", "||127.0.0.9|5432|")]
    [InlineData("Host=h;Port=1;Username=u;Password=\"a;b c\";Database=db;", "u|a;b c|h|1|db")]
    [InlineData("Server=h1:1,h2; Port=2; User Id=u; Pwd=p; Target Session Attributes=primary", "u|p|h1:1,h2:2|1|")]
    [InlineData("host=h:1;username=u;password=p", "u|p|h|1|")]
    public void Each_form_gives_its_parts(string location, string parts)
    {
        var settings = Parse(location);

        Assert.Equal(
            parts, string.Join('|', settings.Username, settings.Password, settings.Host, settings.Port, settings.Database));
        Assert.Null(settings.TargetSessionAttributes);
        Assert.Null(settings.Options);
    }

    [Fact]
    public void The_location_beats_its_service_which_beats_the_variables()
    {
        string services = folder.File("services");
        File.WriteAllText(services, "[other]\nport=1\n\n[mine]\n# A remark\nhost=served\nuser=served\n[last]\nport=2\n");

        var settings = Parse(
            "postgresql://given@", $"PGSERVICEFILE={services}", "PGSERVICE=mine", "PGHOST=h", "PGUSER=u", "PGPORT=3",
            "PGDATABASE=db", "PGPASSWORD=p", "PGOPTIONS=-c search_path=s", "PGCONNECT_TIMEOUT=9");

        Assert.Equal(
            ("given", "served", 3, "db", "p", "-c search_path=s", 9),
            (settings.Username, settings.Host, settings.Port, settings.Database, settings.Password, settings.Options,
                settings.Timeout));
        Assert.Equal(4, Parse("postgresql://h:4", "PGPORT=3").Port);
        Assert.Equal("-c search_path=s", Parse("postgresql://h?options=-c+search_path=s", "PGOPTIONS=-c geqo=off").Options);
    }

    [Theory]
    [InlineData("sslmode=require&sslrootcert=ca.crt", "", SslMode.VerifyCA)]
    [InlineData("sslrootcert=ca.crt", "", SslMode.VerifyCA)]
    [InlineData("sslmode=verify-full&sslrootcert=ca.crt", "", SslMode.VerifyFull)]
    [InlineData("sslmode=disable&sslrootcert=ca.crt", "", SslMode.Disable)]
    [InlineData("sslmode=require", "", SslMode.Require)]
    [InlineData("sslrootcert=system", "", SslMode.VerifyFull)]
    [InlineData("ssl=true", "", SslMode.Require)]
    [InlineData("SSL%20Mode=VerifyCA", "PGSSLMODE=disable", SslMode.VerifyCA)]
    [InlineData("", "PGSSLMODE=verify-full", SslMode.VerifyFull)]
    [InlineData("", "PGREQUIRESSL=1", SslMode.Require)]
    [InlineData("sslmode=require", "PGSSLROOTCERT=ca.crt", SslMode.VerifyCA)]
    [InlineData("host=/run/sockets", "PGSSLMODE=require", SslMode.Disable)]
    [InlineData("host=/run/sockets,h", "PGSSLMODE=require", SslMode.Require)]
    public void Encryption_is_as_strong_as_was_asked(string query, string variable, SslMode mode) =>
        Assert.Equal(mode, Parse($"postgresql://h/db?{query}", variable).SslMode);

    [Fact]
    public void The_users_own_authority_and_revocations_count()
    {
        string home = folder.File("home");
        string files = Path.Combine(home, OperatingSystem.IsWindows() ? "postgresql" : ".postgresql");
        Directory.CreateDirectory(files);
        string[] variables = [$"HOME={home}", $"APPDATA={home}", $"SSL_CERT_FILE={folder.File("system.crt")}"];
        File.WriteAllText(Path.Combine(files, "root.crt"), "");
        File.WriteAllText(folder.File("system.crt"), "");

        Assert.Equal(SslMode.VerifyCA, Parse("host=h sslmode=require", variables).SslMode);
        Assert.Equal(folder.File("system.crt"), Parse("host=h sslrootcert=system", variables).RootCertificate);
        File.WriteAllText(Path.Combine(files, "root.crl"), "");
        Assert.Contains(
            "root.crl", Assert.Throws<StoreLocationException>(() => Parse("host=h sslmode=require", variables)).Message);
    }

    [Theory]
    [InlineData("channel_binding=require", "ScramSHA256")]
    [InlineData("require_auth=scram-sha-256,md5", "MD5,ScramSHA256")]
    [InlineData("require_auth=!password,!none,!oauth", "MD5,GSS,SSPI,ScramSHA256")]
    [InlineData("channel_binding=prefer", "")]
    public void Authentication_is_narrowed_as_was_asked(string setting, string methods) =>
        Assert.Equal(methods, Parse($"host=h {setting}").RequireAuth ?? "");

    [Fact]
    public void No_keyword_of_libpq_is_left_for_npgsql() => Assert.All(PostgresKeywords.Libpq, keyword =>
        Assert.DoesNotContain("Npgsql", Record.Exception(() => Parse($"host=h {keyword.Name}=1"))?.Message ?? ""));

    [Theory]
    [InlineData("host=h sslcrl=revoked.crl", "", "sslcrl")]
    [InlineData("host=h", "PGSSLCRLDIR=revoked", "PGSSLCRLDIR")]
    [InlineData("Host=h", "PGREQUIREPEER=postgres", "PGREQUIREPEER")]
    [InlineData("host=h", "PGSSLMODE=verify", "PGSSLMODE")]
    [InlineData("host=h ssl_min_protocol_version=TLSv1.3", "", "ssl_min_protocol_version")]
    [InlineData("host=h sslcertmode=require", "", "sslcertmode")]
    [InlineData("host=h sslmode=require sslrootcert=system", "", "sslrootcert=system")]
    [InlineData("host=h sslnegotiation=direct", "", "sslnegotiation")]
    [InlineData("host=h hostaddr=127.0.0.9 sslmode=verify-full", "", "hostaddr")]
    [InlineData("host=h channel_binding=require require_auth=md5", "", "require_auth")]
    [InlineData("host=h require_auth=md5,!none", "", "require_auth")]
    [InlineData("Host=h;SSL Mode=Require;Check Certificate Revocation=true", "", "check certificate revocation")]
    [InlineData("Host=h;SSL Mode=Require;Trust Server Certificate=false", "", "trust server certificate")]
    [InlineData("host=a,b target_session_attrs=standby", "", "target_session_attrs")]
    [InlineData("host=a,b", "PGTARGETSESSIONATTRS=read-only", "PGTARGETSESSIONATTRS")]
    [InlineData("host=a,b,c port=1,2", "", "port")]
    [InlineData("service=absent", "PGSYSCONFDIR=nowhere", "service")]
    [InlineData("postgresql://u:p@h/db?colour=blue", "", "colour")]
    public void What_cannot_be_honoured_is_refused_by_name(string location, string variable, string name) =>
        Assert.Contains(name, Assert.Throws<StoreLocationException>(() => Parse(location, variable)).Message);

    [Theory]
    [InlineData("mysql://user:hunter@localhost/db")]
    [InlineData("postgresql:/user:hunter@localhost/db")]
    [InlineData("user:hunter@localhost/db")]
    [InlineData("postgresql://user:hunter/x@localhost/db")]
    [InlineData("postgresql://user:12/hunter@localhost/db")]
    [InlineData("postgresql://user:12/a?hunter=b@localhost/db")]
    [InlineData("postgresql://user:hunter")]
    [InlineData("postgresql://user:hunter@localhost:port/db")]
    [InlineData("postgresql://localhost/db?password=a&hunter=b")]
    [InlineData("postgresql://localhost/db?password=a&hunter")]
    [InlineData("postgresql://user:hunter@localhost/db?Multiplexing=true")]
    [InlineData("postgresql://user:hunter@localhost/db?MinPoolSize=20")]
    [InlineData("postgresql://user:hunter@localhost/db?Command%20Timeout=hunter")]
    [InlineData("host=localhost password=a hunter")]
    [InlineData("host=localhost password=a hunter=b")]
    [InlineData("host=localhost password='hunter")]
    [InlineData("host=localhost user=u,password=hunter")]
    [InlineData("dbname=postgresql://user:hunter@localhost")]
    [InlineData("Host=localhost;Password=a;hunter=b")]
    [InlineData("Host=localhost;Password=a;hunter")]
    [InlineData("Host=localhost Password=hunter")]
    [InlineData("Colour=blue;Host=localhost;Password=hunter")]
    [InlineData("\"postgresql://user:hunter@localhost/db\"")]
    public void A_mistaken_location_is_refused_without_its_password(string location) =>
        Assert.DoesNotContain("hunter", Assert.Throws<StoreLocationException>(() => Database.At(location)).ToString());

    [Theory]
    [InlineData("\"/data/table.db\"", "quotes")]
    [InlineData("'table.db'", "quotes")]
    [InlineData("table.db\r", "line break")]
    [InlineData(" /data/table.db", "space")]
    [InlineData("~/table.db", "expanded")]
    [InlineData("${DATA}/table.db", "expanded")]
    [InlineData("Data Source=table.db", "path of a SQLite file")]
    [InlineData("file:table.db", "path of a SQLite file")]
    [InlineData(":memory:", "path of a SQLite file")]
    [InlineData(" ", "path of a SQLite file")]
    public void A_mistaken_path_makes_no_store(string location, string cause)
    {
        Assert.Contains(cause, Assert.Throws<StoreLocationException>(() => Database.At(location)).Message);
        Assert.False(File.Exists(location));
    }

    [Fact]
    public void A_store_that_is_already_under_an_odd_name_opens()
    {
        string path = folder.File("table.db'");
        Store.Open(folder.File("table.db"), shards: 3).Dispose();
        File.Move(folder.File("table.db"), path);

        using var store = Store.Open(path, shards: 1);

        Assert.Equal(3, store.Shards.ReadAll().Count);
    }

    private static NpgsqlConnectionStringBuilder Parse(string location, params string[] variables)
    {
        Assert.True(StoreLocation.IsPostgres(location));
        return PostgresSettings.Parse(
            location, name => variables.Select(pair => pair.Split('=', 2)).FirstOrDefault(pair => pair[0] == name)?[1]);
    }
}
