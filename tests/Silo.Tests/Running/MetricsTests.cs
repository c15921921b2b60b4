using System.Collections.Concurrent;
using System.Globalization;
using System.Net;
using System.Text;
using System.Text.RegularExpressions;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;

namespace DistCuckoo.Silo.Tests.Running;

public sealed class MetricsTests : SiloTest
{
    [Fact]
    public async Task Prometheus_sees_what_the_silo_did()
    {
        SiloProcess silo = await StartSiloAsync("--shards", "2");
        await using IDistCuckooClient table = await Clients.ConnectAsync(silo.Gateway);
        await table.FillAsync(5000);
        await table.AssertFilledAsync(300);
        await table.Admin.WaitForMaintenanceAsync((await table.Admin.StartRebuildAsync()).Status.Id);

        string text = (await silo.GetAsync("/metrics")).Text;
        Assert.Equal(5000, Values(text, "operations_total", "kind=\"write\"").Single());
        Assert.InRange(Values(text, "operations_total", "kind=\"read\"").Single(), 300, 4999);
        Assert.Equal(5000, Values(text, "shard_keys").Sum());
        Assert.Equal(1, Values(text, "lease_held").Single());
        Assert.True(Values(text, "maintenance_total", "job=\"rebuild\"").Single() >= 2);
        Assert.All(Values(text, "shard_load"), load => Assert.InRange(load, 0.9, 1));
        Assert.All(
            ["read_duration_seconds_count", "write_duration_seconds_sum", "commit_duration_seconds_bucket", "shard_phase"],
            name => Assert.True(Values(text, name).Sum() > 0));
        Assert.DoesNotContain("secret", text);

        string page = await File.ReadAllTextAsync(Path.Combine(Repository.Root, "docs", "operations.md"));
        Assert.All(Regex.Matches(text, @"# TYPE distcuckoo_(\w+)"), metric => Assert.Contains($"`{metric.Groups[1]}`", page));

        // A shard that has split or moved must not be counted twice.
        await table.Admin.WaitForMaintenanceAsync((await table.Admin.StartSplitAsync()).Status.Id);
        await Eventually.True(async () =>
            Values(text = (await silo.GetAsync("/metrics")).Text, "shard_keys", "shard=\"7\"") is [_]);
        Assert.Equal(4, Values(text, "shard_keys").Length);
        Assert.Equal(5000, Values(text, "shard_keys").Sum());
    }

    [Theory]
    [InlineData("grpc", HttpProtocols.Http2, "/opentelemetry.proto.collector.metrics.v1.MetricsService/Export")]
    [InlineData("http/protobuf", HttpProtocols.Http1, "/v1/metrics")]
    public async Task An_OTLP_collector_gets_the_metrics(string protocol, HttpProtocols http, string path)
    {
        int port = FreePort.Next();
        ConcurrentQueue<(string Path, string Body)> exports = [];
        await using WebApplication collector = await StartCollectorAsync(port, http, exports);
        SiloProcess silo = NewSilo();
        silo.Variables["OTEL_EXPORTER_OTLP_ENDPOINT"] = $"http://127.0.0.1:{port}";
        silo.Variables["OTEL_EXPORTER_OTLP_PROTOCOL"] = protocol;
        silo.Variables["OTEL_METRIC_EXPORT_INTERVAL"] = "200";
        silo.Variables["OTEL_RESOURCE_ATTRIBUTES"] = "deployment.environment.name=staging";
        silo.Variables["no_proxy"] = "127.0.0.1";
        await StartAsync(silo);
        await using IDistCuckooClient table = await Clients.ConnectAsync(silo.Gateway);
        await table.FillAsync(100);

        // Protocol buffers hold their strings as they are.
        string[] expected =
            ["distcuckoo.operations", "distcuckoo.commit.duration", "distcuckoo.shard.load", silo.Gateway, "staging"];
        await Eventually.True(() => exports.Any(export => export.Path == path && expected.All(export.Body.Contains)));

        await collector.StopAsync();
        await table.AssertFilledAsync(100);
        Assert.Equal(0, await silo.Process.TerminateAsync());
    }

    [Theory]
    [InlineData("OTEL_EXPORTER_OTLP_HEADERS", "Bearer hunter2", "name=value")]
    [InlineData("OTEL_EXPORTER_OTLP_METRICS_ENDPOINT", "localhost:1", "http://")]
    public async Task A_malformed_variable_of_the_exporter_is_a_wrong_setting(string name, string value, string advice)
    {
        SiloProcess silo = NewSilo();
        silo.Variables["OTEL_EXPORTER_OTLP_ENDPOINT"] = $"http://127.0.0.1:{FreePort.Next()}";
        silo.Variables[name] = value;

        Assert.Equal(2, await silo.Start().Process.WaitForExitAsync());
        Assert.Contains(advice, Assert.Single(silo.Process.Lines()));
        Assert.DoesNotContain("hunter2", silo.Process.Output);
    }

    private static double[] Values(string text, string name, string label = "") =>
    [
        .. text.Split('\n')
            .Where(line => line.StartsWith($"distcuckoo_{name}{{", StringComparison.Ordinal) && line.Contains(label))
            .Select(line => double.Parse(line[line.LastIndexOf('}')..].Split(' ')[1], CultureInfo.InvariantCulture)),
    ];

    private static async Task<WebApplication> StartCollectorAsync(
        int port, HttpProtocols http, ConcurrentQueue<(string, string)> exports)
    {
        WebApplicationBuilder builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions());
        builder.WebHost.UseKestrelCore().ConfigureKestrel(
            kestrel => kestrel.Listen(IPAddress.Loopback, port, listener => listener.Protocols = http));
        WebApplication collector = builder.Build();
        collector.Run(async context =>
        {
            using var body = new StreamReader(context.Request.Body, Encoding.Latin1);
            exports.Enqueue((context.Request.Path, await body.ReadToEndAsync()));
            context.Response.ContentType = context.Request.ContentType;
            context.Response.Headers.GrpcStatus = "0";
        });
        await collector.StartAsync();
        return collector;
    }
}
