using DistCuckoo.DependencyInjection;
using Microsoft.Extensions.Caching.Distributed;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;

namespace DistCuckoo.Client.Tests.Hosting;

public sealed class RegistrationTests(SharedTable shared)
{
    [Theory]
    [InlineData("", "DistCuckoo:Gateways=a:1,b:2")]
    [InlineData("DistCuckoo", "DistCuckoo:Gateways=a:1,b:2")]
    [InlineData("", "Gateways=a:1,b:2")]
    [InlineData("Table", "Table:Gateways:0=a:1", "Table:Gateways:1=b:2")]
    [InlineData("Table", "Table:Gateways:0=c:3", "Table:Gateways=a:1,b:2")]
    [InlineData("ConnectionStrings:Table", "ConnectionStrings:Table=a:1,b:2")]
    public void Gateways_are_read_in_each_usual_form(string section, params string[] settings) =>
        Assert.Equal("a:1,b:2", Bind(section, settings).Gateways);

    [Fact]
    public void Timeouts_bind_and_the_rest_keep_their_defaults()
    {
        DistCuckooClientOptions options = Bind("", "DistCuckoo:Gateways=a", "DistCuckoo:OperationTimeout=00:00:07");
        Assert.Equal((7, 3), (options.OperationTimeout.TotalSeconds, options.AttemptTimeout.TotalSeconds));
    }

    [Theory]
    [InlineData("No gateway address was given")]
    [InlineData("'a:b' is not a gateway address", "Gateways=a:b")]
    [InlineData("'…@db/x' is not a gateway address", "Gateways=postgresql://user:secret@db/x")]
    [InlineData("OperationTimeout is 30.00:00:00", "OperationTimeout=30")]
    [InlineData("AttemptTimeout is 00:00:00", "AttemptTimeout=0")]
    [InlineData("TlsDirectory needs Gateways", "TlsDirectory=certs")]
    [InlineData("Cannot read ca.pem", "Gateways=a:b", "TlsDirectory=no-such-folder")]
    public async Task Bad_options_stop_the_start_and_name_the_cause(string cause, params string[] settings)
    {
        using IHost host = BuildHost(builder => builder.Services.AddDistCuckooClient(Configuration(settings)));
        var error = await Assert.ThrowsAsync<OptionsValidationException>(() => host.StartAsync());
        Assert.Contains(cause, error.Message);
        Assert.DoesNotContain("secret", error.Message);
    }

    [Fact]
    public async Task A_bad_prefix_stops_the_start()
    {
        foreach (string prefix in new[] { null, "\ud800", new string('p', 8192) })
        {
            using IHost host = BuildHost(builder => builder.Services.AddDistCuckooCache(cache => cache.KeyPrefix = prefix));
            Assert.Contains("KeyPrefix", (await Assert.ThrowsAsync<OptionsValidationException>(() => host.StartAsync())).Message);
        }
    }

    [Fact]
    public async Task Bad_times_of_the_cache_stop_the_start()
    {
        using IHost host = BuildHost(builder =>
            builder.Services.AddDistCuckooCache(cache => cache.MaxLifetime = cache.Timeout = TimeSpan.Zero));
        var error = await Assert.ThrowsAsync<OptionsValidationException>(() => host.StartAsync());
        Assert.Matches("Timeout.*MaxLifetime", error.Message);
    }

    [Fact]
    public void A_cache_without_a_client_says_what_is_missing()
    {
        using ServiceProvider services = new ServiceCollection().AddDistCuckooCache().BuildServiceProvider();
        var error = Assert.Throws<InvalidOperationException>(services.GetRequiredService<IDistributedCache>);
        Assert.Contains("AddDistCuckooClient", error.Message);
    }

    [Fact]
    public async Task The_host_connects_one_client_logs_through_its_own_logger_and_disposes_it()
    {
        var log = new RecordedLog();
        IDistCuckooClient table;
        using (IHost host = BuildHost(builder =>
        {
            builder.ConfigureContainer(
                new DefaultServiceProviderFactory(new() { ValidateOnBuild = true, ValidateScopes = true }));
            builder.Logging.AddProvider(log);
            builder.Services.AddDistCuckooClient(Nowhere()).AddDistCuckooClient(shared.Gateways).AddDistCuckooCache();
        }))
        {
            await host.StartAsync();
            await Eventually.True(
                () => log.Lines.Any(line => line.StartsWith("Information: Connected", StringComparison.Ordinal)));
            table = Assert.Single(host.Services.GetServices<IDistCuckooClient>());
            await host.StopAsync();
            Assert.True(await table.TryAddAsync(NewKey(), "written while other services stop"));
        }

        await Assert.ThrowsAsync<ObjectDisposedException>(async () => await table.GetAsync("k"));
    }

    [Theory]
    [InlineData(3, HealthStatus.Healthy)]
    [InlineData(2, HealthStatus.Degraded)]
    [InlineData(0, HealthStatus.Unhealthy)]
    public void Health_follows_the_shards(int serving, HealthStatus expected)
    {
        ShardState other = Enum.GetValues<ShardState>().First(state => state != ShardState.Serving);
        var status = new ClusterStatus
        {
            Shards =
                [.. Enumerable.Range(0, 3).Select(i => new ShardStatistics { State = i < serving ? ShardState.Serving : other })],
        };
        HealthCheckResult result = TableHealthCheck.Judge(status, HealthStatus.Unhealthy);
        Assert.Equal((expected, $"{serving} of 3 shards are serving."), (result.Status, result.Description));
    }

    [Theory]
    [InlineData(true, HealthStatus.Degraded, "1 of 1 shards are serving. Why.")]
    [InlineData(false, HealthStatus.Healthy, "1 of 1 shards are serving.")]
    public void Health_names_a_problem_that_fails_calls(bool failsCalls, HealthStatus expected, string description)
    {
        var status = new ClusterStatus
        {
            Shards = [new ShardStatistics { State = ShardState.Serving }],
            Problems = [new ClusterProblem { Message = "Why.", FailsCalls = failsCalls }],
        };
        HealthCheckResult result = TableHealthCheck.Judge(status, HealthStatus.Unhealthy);
        Assert.Equal((expected, description), (result.Status, result.Description));
    }

    private static IConfiguration Configuration(string[] settings) => new ConfigurationBuilder().AddCommandLine(settings).Build();

    private static DistCuckooClientOptions Bind(string section, params string[] settings)
    {
        IConfiguration root = Configuration(settings);
        using ServiceProvider services = new ServiceCollection()
            .AddDistCuckooClient(section == "" ? root : root.GetSection(section)).BuildServiceProvider();
        return services.GetRequiredService<IOptions<DistCuckooClientOptions>>().Value;
    }
}
