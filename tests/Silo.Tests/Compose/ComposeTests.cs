using System.Globalization;
using Npgsql;

namespace DistCuckoo.Silo.Tests.Compose;

/// <summary>Runs what docker-compose.yml and the Dockerfile describe as plain processes, so that neither can drift.</summary>
public sealed class ComposeTests : SiloTest
{
    private readonly ComposeFile _file = ComposeFile.Read();
    private readonly LoopbackNetwork _network;
    private readonly Image _image;

    public ComposeTests() => (_network, _image) = (new LoopbackNetwork(_file.Services.Keys), new Image(Folder.Path));

    [Fact]
    public Task Compose_accepts_the_file() =>
        ChildProcess.RunAsync(Needs.Program("docker-compose"), "--file", ComposeFile.Location, "config", "--quiet");

    [Fact]
    public void The_cluster_is_private_durable_and_stopped_gently()
    {
        Assert.Equal(3, _file.Silos.Count);
        Assert.All(_file.Services.Values, service =>
        {
            Assert.All(service.Ports, port => Assert.StartsWith("127.0.0.1:", port));
            Assert.Equal("unless-stopped", service.Restart);
            Assert.NotEmpty(service.Healthcheck.Test);
            Assert.True(
                int.Parse(service.StopGracePeriod.TrimEnd('s'), CultureInfo.InvariantCulture)
                > (new DistCuckooOptions().DrainTimeout + Server.StopMargin).TotalSeconds);
        });
        Assert.All(_file.Silos, silo => Assert.Equal(silo.Key, silo.Value.Environment["DISTCUCKOO_ADVERTISE"]));
        Assert.All(_file.Silos.Values, silo => Assert.Matches("^[1-9][0-9]*[mg]$", silo.MemLimit));
        Assert.Contains(Assert.Single(_file.Services["postgres"].Volumes).Split(':')[0], _file.Volumes);
        Assert.Equal("$APP_UID", Image.Arguments("USER").Last());
    }

    [Fact]
    public void The_images_user_owns_the_folder_of_the_default_store()
    {
        string folder = $"{Image.Arguments("WORKDIR").Last()}/{Path.GetDirectoryName(new DistCuckooOptions().Store)}";

        Assert.Contains(folder, Image.Arguments("RUN install --directory --owner $APP_UID").Single().Split(' '));
    }

    [Fact]
    public async Task Its_silos_serve_the_host_through_published_ports_and_a_sibling_by_name()
    {
        Needs.Postgres();
        await _image.BuildAsync();
        await using PostgresServer postgres = await StartPostgresAsync(_file.Services["postgres"].Environment);
        Dictionary<string, ChildProcess> silos = _file.Silos.ToDictionary(
            silo => silo.Key, silo => Run(silo.Key, [.. silo.Value.Entrypoint ?? Image.EntryPoint, .. silo.Value.Command]));
        Dictionary<string, Forwarder> published = Publish();
        foreach ((string name, ComposeFile.Service silo) in _file.Silos)
        {
            await Eventually.True(() => silos[name].HasExited || silos[name].Output.Contains("is serving"), seconds: 180);
            Assert.False(silos[name].HasExited, silos[name].Output);
            Assert.Equal("CMD", silo.Healthcheck.Test[0]);
            await Eventually.True(async () => await Run(name, silo.Healthcheck.Test[1..]).WaitForExitAsync() == 0);
        }

        await using IDistCuckooClient table = await Clients.ConnectAsync(published["30000"].Address);
        await table.WaitForSilosAsync(3);
        await table.FillAsync(1000);
        await Eventually.True(async () =>
        {
            await table.AssertFilledAsync(1000);
            return published["30001"].BytesReturned > 0 && published["30002"].BytesReturned > 0;
        });
        foreach (string port in (string[])["8080", "8081", "8082"])
        {
            string url = $"http://{published[port].Address}/status.json";
            await Eventually.True(async () => (await Clients.Http.GetStringAsync(url)).Contains("\"count\":1000,"));
        }

        foreach (string port in (string[])["6379", "6390", "6391"])
        {
            using RespClient redis = await RespClient.ConnectAsync(_network.PortOf("127.0.0.1", port));
            Assert.Equal(":1000", await redis.CallAsync("DBSIZE"));
        }

        Assert.Equal(0, await silos["silo1"].TerminateAsync());
        await table.AssertFilledAsync(1000);
        ChildProcess sibling = Run("silo3", ["distcuckoo", "count"]);
        Assert.Equal((0, "1000\n"), (await sibling.WaitForExitAsync(), sibling.Output));
    }

    private ChildProcess Run(string service, string[] command) =>
        Own(_image.Start([.. command.Select(_network.Map)], _network.Map(service, _file.Services[service].Environment)));

    /// <summary>Returns the forwarders by the port that the file publishes.</summary>
    private Dictionary<string, Forwarder> Publish() => _file.Silos
        .SelectMany(silo => silo.Value.Ports.Select(port => (Service: silo.Key, Parts: port.Split(':'))))
        .ToDictionary(
            port => port.Parts[1],
            port => Own(new Forwarder(
                _network.PortOf(port.Parts[0], port.Parts[1]), _network.PortOf(port.Service, port.Parts[2]))));

    /// <summary>Makes the user and the database that PostgreSQL's image makes from these variables.</summary>
    private async Task<PostgresServer> StartPostgresAsync(Dictionary<string, string> variables)
    {
        PostgresServer server = await PostgresServer.StartAsync();
        _network.Ports[("postgres", "5432")] = server.Port;
        string user = variables["POSTGRES_USER"];
        await using var source = NpgsqlDataSource.Create(
            $"Host=127.0.0.1;Port={server.Port};Database=postgres;"
            + $"Username={PostgresServer.User};Password={PostgresServer.Password}");
        string[] statements =
        [
            $"{(user == PostgresServer.User ? "ALTER" : "CREATE")} USER {user} PASSWORD '{variables["POSTGRES_PASSWORD"]}'",
            $"CREATE DATABASE {variables["POSTGRES_DB"]} OWNER {user}",
        ];
        foreach (string statement in statements)
        {
            await using NpgsqlCommand command = source.CreateCommand(statement);
            await command.ExecuteNonQueryAsync();
        }

        return server;
    }
}
