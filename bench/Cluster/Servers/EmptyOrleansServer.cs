using System.CommandLine;
using System.Net;
using DistCuckoo.Testing;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace DistCuckoo.Bench.Cluster.Servers;

[Alias("bench.empty")]
internal interface IEmptyGrain : IGrainWithIntegerKey
{
    [Alias("call")]
    ValueTask Call();
}

internal sealed class EmptyGrain : Grain, IEmptyGrain
{
    public ValueTask Call() => default;
}

/// <summary>The floor for a lone caller: a stock Orleans client calling a grain that does nothing, in another process.</summary>
internal sealed class EmptyOrleansServer : IServer
{
    private const string CommandName = "empty-silo";

    private ChildProcess? _process;
    private IHost? _client;

    public long ResidentBytes => _process!.ResidentBytes;

    public Usage Usage => Usage.Of(_process!.Id);

    public static Command CreateCommand()
    {
        var ports = new Argument<int[]>("ports");
        var command = new Command(CommandName) { ports };
        command.Hidden = true;
        command.SetAction(parsed =>
        {
            HostApplicationBuilder builder = Host.CreateEmptyApplicationBuilder(null);
            int[] port = parsed.GetRequiredValue(ports);
            builder.UseOrleans(
                silo => silo.UseLocalhostClustering(port[0], port[1], new IPEndPoint(IPAddress.Loopback, port[0])));
            IHost host = builder.Build();
            host.Start();
            Console.WriteLine("ready");
            host.WaitForShutdown();
        });
        return command;
    }

    public async Task StartAsync()
    {
        int gateway = FreePort.Next();
        _process =
            new ChildProcess(["dotnet", typeof(EmptyGrain).Assembly.Location, CommandName, $"{FreePort.Next()}", $"{gateway}"]);
        await Eventually.True(() => _process.Output.Contains("ready", StringComparison.Ordinal));
        HostApplicationBuilder builder = Host.CreateEmptyApplicationBuilder(null);
        builder.UseOrleansClient(client => client.UseLocalhostClustering(gateway));
        _client = builder.Build();
        await _client.StartAsync();
    }

    public Task StopAsync() => _process!.TerminateAsync();

    public Caller NewCaller(Dataset data, int batch) =>
        new EmptyCaller(_client!.Services.GetRequiredService<IGrainFactory>().GetGrain<IEmptyGrain>(0), data, batch);

    public async ValueTask DisposeAsync()
    {
        await (_client?.StopAsync() ?? Task.CompletedTask);
        _client?.Dispose();
        _process?.Dispose();
    }

    private sealed class EmptyCaller(IEmptyGrain grain, Dataset data, int batch) : Caller(data, batch)
    {
        public override ValueTask ReadAsync() => grain.Call();

        public override ValueTask WriteAsync() => grain.Call();
    }
}
