using System.Text;
using Microsoft.Extensions.Diagnostics.HealthChecks;

namespace DistCuckoo.Client.Tests.Support;

internal static class Common
{
    /// <summary>Ends a test that hangs. Where promptness is the point, the client's own timeouts are set far above it.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(60);

    public static readonly TimeSpan Hour = TimeSpan.FromHours(1);

    public static string NewKey() => Guid.NewGuid().ToString("N");

    public static byte[] Bytes(string text) => Encoding.UTF8.GetBytes(text);

    /// <summary>A loopback address of this process's own, at which nothing listens.</summary>
    public static string Nowhere() => $"127.0.0.1:{FreePort.Next()}";

    public static void NeverTimeOut(DistCuckooClientOptions options) =>
        options.ConnectTimeout = options.AttemptTimeout = options.OperationTimeout = Hour;

    public static void NeverTimeOut(DistCuckooCacheOptions options) => options.Timeout = Hour;

    public static IHost BuildHost(Action<HostApplicationBuilder> configure)
    {
        HostApplicationBuilder builder = Host.CreateEmptyApplicationBuilder(null);
        configure(builder);
        return builder.Build();
    }

    public static IDistCuckooClient Table(this IHost host) => host.Services.GetRequiredService<IDistCuckooClient>();

    public static async Task<HealthReportEntry> HealthAsync(this IHost host) =>
        (await host.Services.GetRequiredService<HealthCheckService>().CheckHealthAsync()).Entries["distcuckoo"];

    public static HttpClient Browser(string address) =>
        new(new SocketsHttpHandler { UseProxy = false }) { BaseAddress = new Uri(address) };
}
