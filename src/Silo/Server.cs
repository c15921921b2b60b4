using System.Net;
using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Grains.Health;
using DistCuckoo.Grains.Hosting;
using DistCuckoo.Grains.Ownership;
using DistCuckoo.Silo.Configuration;
using DistCuckoo.Silo.Http;
using DistCuckoo.Silo.Memory;
using DistCuckoo.Silo.Networking;
using DistCuckoo.Storage;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;
using Orleans.Configuration;

namespace DistCuckoo.Silo;

/// <summary>Runs the silo until it is told to stop. If the cluster gives it up for dead, it joins again as a new one.</summary>
internal static partial class Server
{
    private const string ClusterId = "distcuckoo";

    /// <summary>What Orleans gets to stop in, after the shards have been handed over.</summary>
    public static readonly TimeSpan StopMargin = TimeSpan.FromSeconds(10);

    /// <summary>What a join may take unremarked, after the leases of crashed silos have run out.</summary>
    private static readonly TimeSpan JoinMargin = TimeSpan.FromSeconds(10);

    public static async Task RunAsync(SiloSettings settings)
    {
        CancellationToken stopping = StopSignals.Listen();

        // What one host has seen of the store must hold for the next.
        var history = new StoreHistory();
        for (bool isFirst = true; !stopping.IsCancellationRequested; isFirst = false)
        {
            await RunOnceAsync(settings, history, isFirst, stopping);

            // Orleans tells a silo from its predecessor by the second in which it started.
            await Task.Delay(TimeSpan.FromSeconds(1), stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    /// <summary>A failed first start is the operator's to put right. A later one has met an outage, and is retried.</summary>
    private static async Task RunOnceAsync(SiloSettings settings, StoreHistory history, bool isFirst, CancellationToken stopping)
    {
        Ports.CheckFree(settings);
        var death = new DeathNotice();
        using IHost host = Build(settings, history, death);
        ILogger logger = host.Services.GetRequiredService<ILoggerFactory>().CreateLogger(SiloLog.Category);
        try
        {
            // Opened here, a store that fails gives one line and not Orleans's account of a failed start.
            host.Services.GetRequiredService<Store>();
            var limits = host.Services.GetRequiredService<ConnectionLimits>();
            host.Services.GetRequiredService<SiloHealth>().Watch(ProblemKind.ConnectionLimit, () => limits.Problems);
            await Shutdown.WatchAsync(ServeAsync(host, death, logger, stopping), host, logger, stopping);
        }
        catch (Exception error) when (!isFirst && error is StoreException or SiloException)
        {
            LogRejoinFailed(logger, error.Message);
        }
    }

    private static async Task ServeAsync(IHost host, DeathNotice death, ILogger logger, CancellationToken stopping)
    {
        using var cancelStart = CancellationTokenSource.CreateLinkedTokenSource(stopping);
        Task started = host.StartAsync(cancelStart.Token);
        Task joining = Task.WhenAny(started, death.Received);
        await WarnIfSlowAsync(joining, host.Services.GetRequiredService<SiloNode>(), logger);
        await joining;
        if (started.IsCompletedSuccessfully)
        {
            await Task.WhenAny(Task.Delay(Timeout.Infinite, stopping), death.Received);
        }

        await cancelStart.CancelAsync();
        await started.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        bool isDead = death.Received.IsCompleted;
        if (isDead)
        {
            LogRejoining(logger, (await death.Received).Split('\n')[0]);
        }

        // No other silo talks to a dead one, so there is nothing to wait for.
        var hurry = new CancellationToken(canceled: isDead || !started.IsCompletedSuccessfully);
        await host.StopAsync(hurry).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await HalfStartedSilo.StopAsync(host.Services);
        if (!started.IsCompletedSuccessfully && !isDead && !stopping.IsCancellationRequested)
        {
            string cause = started.Exception?.GetBaseException().Message ?? "it was cancelled.";
            throw new SiloException($"The silo could not start: {cause}");
        }
    }

    /// <summary>Orleans tries for minutes to reach the other silos, and the cause is nearly always in the settings.</summary>
    private static async Task WarnIfSlowAsync(Task joining, SiloNode node, ILogger logger)
    {
        await Task.WhenAny(joining, node.Leases.PeersKnown);
        await joining.WaitAsync(JoinMargin).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (!joining.IsCompleted
            && node.Views.Current.Silos.Where(silo => silo.State != SiloState.Joining)
                .Select(silo => silo.Address.Split('@')[0]).ToArray() is [_, ..] members)
        {
            LogStillJoining(logger, string.Join(", ", members));
        }
    }

    private static IHost Build(SiloSettings settings, StoreHistory history, DeathNotice death)
    {
        if (settings.HttpPort == 0)
        {
            HostApplicationBuilder plain = Host.CreateEmptyApplicationBuilder(null);
            Configure(plain, settings, history, death);
            return Telemetry.Start(plain.Build());
        }

        // The empty builders read no ASPNETCORE_* variable or appsettings.json, which could open a port behind our back.
        WebApplicationBuilder web = WebApplication.CreateEmptyBuilder(new WebApplicationOptions());
        web.WebHost.UseKestrelCore();
        Configure(web, settings, history, death);
        HttpEndpoints.Add(web, settings);
        return HttpEndpoints.Map(Telemetry.Start(web.Build()));
    }

    private static void Configure(IHostApplicationBuilder builder, SiloSettings settings, StoreHistory history, DeathNotice death)
    {
        builder.Services.AddSingleton(history);

        // Orleans reports every lost connection with a stack trace, and DistCuckoo's own log says what came of it.
        LogLevel others = settings.LogLevel <= LogLevel.Debug ? LogLevel.Warning : LogLevel.Critical;
        builder.Logging.SetMinimumLevel(others).AddFilter(SiloLog.Category, settings.LogLevel).AddSimpleConsole(console =>
        {
            console.SingleLine = true;
            console.UseUtcTimestamp = true;
            console.TimestampFormat = "yyyy-MM-ddTHH:mm:ss.fffZ ";
        });
        builder.Services.AddOptions<HostOptions>().Configure<IOptions<DistCuckooOptions>>(
            (host, table) => host.ShutdownTimeout = table.Value.DrainTimeout + StopMargin);
        builder.Services.AddOrleans(silo =>
        {
            silo.AddDistCuckoo(settings.Apply).UseStoreMembership(isGuest: false)
                .Configure<ClusterOptions>(cluster => cluster.ClusterId = cluster.ServiceId = ClusterId)
                .Configure<EndpointOptions>(endpoints =>
                {
                    (endpoints.AdvertisedIPAddress, endpoints.SiloPort, endpoints.GatewayPort) =
                        (settings.Advertised, settings.SiloPort, settings.GatewayPort);
                    endpoints.SiloListeningEndpoint = new IPEndPoint(settings.Bound, settings.SiloPort);
                    endpoints.GatewayListeningEndpoint = new IPEndPoint(settings.Bound, settings.GatewayPort);
                })

                // By now the shards are gone, so there are no calls left to forward.
                .Configure<SiloMessagingOptions>(messaging =>
                    messaging.WaitForMessageToBeQueuedForOutboundTime = messaging.ClientGatewayShutdownNotificationTimeout =
                        TimeSpan.FromMilliseconds(100));
            if (settings.Tls is { } identity)
            {
                MutualTls.Require(silo, identity);
            }

            // After TLS, where a message's length shows.
            LargeMessageTurns turns = LargeMessageTurns.ForThisMachine();
            silo.Services.PostConfigure<SiloConnectionOptions>(
                connections => connections.ConfigureGatewayInboundConnection(gateway => gateway.Use(turns.Around)));
        });
        SiloWithinHttp.Arrange(builder.Services);
        var limits = new ConnectionLimits(settings);
        LimitedListeners.Arrange(builder.Services.AddSingleton(limits), limits);
        RedisListener.Add(builder.Services, settings, limits);
        builder.Services.AddSingleton<IFatalErrorHandler>(death).AddSingleton<IHostLifetime, PassiveLifetime>();
        builder.Services.AddHostedService(services => new HeapKeeper(services.GetRequiredService<SiloNode>().Host.Home.Memory));
        Telemetry.Add(builder.Services, settings);
    }

    [LoggerMessage(20, LogLevel.Warning, "Orleans has stopped this silo, which will join again as a new one. {Reason}")]
    private static partial void LogRejoining(ILogger logger, string reason);

    [LoggerMessage(
        22,
        LogLevel.Warning,
        "Still joining. This silo must reach {Members}: check --advertise, firewalls, and that all silos agree on --tls")]
    private static partial void LogStillJoining(ILogger logger, string members);

    [LoggerMessage(24, LogLevel.Warning, "Joining again failed, and will be tried again. {Problem}")]
    private static partial void LogRejoinFailed(ILogger logger, string problem);

    /// <summary>Takes the place of the console lifetime, which would handle the signals.</summary>
    private sealed class PassiveLifetime : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }

    /// <summary>Takes the place of Orleans's handler, which ends the process with a crash dump.</summary>
    private sealed class DeathNotice : IFatalErrorHandler
    {
        private readonly TaskCompletionSource<string> _received = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public Task<string> Received => _received.Task;

        public bool IsUnexpected(Exception exception) => true;

        public void OnFatalException(object? sender = null, string? context = null, Exception? exception = null) =>
            _received.TrySetResult($"{context} {exception?.Message}".Trim());
    }
}
