using System.Net;
using DistCuckoo;
using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Grains.Endpoints;
using DistCuckoo.Grains.Hosting;
using DistCuckoo.Grains.Ownership;
using DistCuckoo.Storage.Membership;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;
using Orleans.Configuration;
using Orleans.Runtime.Hosting;

namespace Orleans.Hosting;

/// <summary>Hosts DistCuckoo in an Orleans silo.</summary>
public static class DistCuckooSiloBuilderExtensions
{
    /// <summary>
    /// Hosts the table on <paramref name="store"/>: a SQLite file, or <c>postgresql://user:password@host:port/db</c>.
    /// </summary>
    public static ISiloBuilder AddDistCuckoo(this ISiloBuilder builder, string store) =>
        builder.AddDistCuckoo(options => options.Store = store);

    /// <summary>
    /// Hosts the table. The cluster keeps its own membership provider. To call the table from grains, add
    /// <c>services.AddDistCuckooClient()</c> from DistCuckoo.Client.
    /// </summary>
    public static ISiloBuilder AddDistCuckoo(this ISiloBuilder builder, Action<DistCuckooOptions> configure)
    {
        ArgumentNullException.ThrowIfNull(builder);
        ArgumentNullException.ThrowIfNull(configure);
        IServiceCollection services = builder.Services;
        services.Configure(configure);
        if (services.Any(service => service.ServiceType == typeof(SiloNode)))
        {
            return builder;
        }

        services.AddSingleton<IValidateOptions<DistCuckooOptions>, Validator>();
        services.TryAddSingleton<StoreHistory>();
        services.AddSingleton(OpenStore);
        services.TryAddSingleton(provider => new Machine(provider.GetService<TimeProvider>()));
        services.AddSingleton(CreateNode);
        AddPart(node => node.Host);
        AddPart(node => node.Views);
        AddPart(node => node.Leases);
        AddPart(node => node.Peers);
        AddPart(node => node.Plans);
        AddPart(node => node.Mover);
        AddPart(node => node.Work);
        AddPart(node => node.Status);
        AddPart(node => node.Reconciler);
        AddPart(node => node.Health);
        AddPart(node => node.Readiness);
        AddPart(node => node.Census);
        services.AddSingleton<SideDoor.Finder>();
        builder.AddGrainService<SideDoor>().AddOutgoingGrainCallFilter<SideDoorFilter>();
        services.AddSingleton<ILifecycleParticipant<ISiloLifecycle>, NodeLifecycle>();
        services.AddPlacementDirector<PinnedPlacement, PinnedDirector>();

        // After every other setting, so that the greeting travels inside TLS if the silo has that.
        services.AddOptions<SiloConnectionOptions>().PostConfigure<Store, ILocalSiloDetails, Machine>(AddGreeting);
        return builder.AddGrainDirectory(PinnedDirectory.Name, (_, _) => new PinnedDirectory());

        // Each grain asks for just the parts that it uses.
        void AddPart<T>(Func<SiloNode, T> part)
            where T : class => services.AddSingleton(provider => part(provider.GetRequiredService<SiloNode>()));
    }

    /// <summary>
    /// Keeps Orleans's membership in DistCuckoo's store, so that the cluster needs no other database. A silo that loses its
    /// lease stays a member for as long as its process answers. Use it beside <c>AddDistCuckoo</c>, on every silo.
    /// </summary>
    public static ISiloBuilder UseDistCuckooClustering(this ISiloBuilder builder) => builder.UseStoreMembership(isGuest: true);

    /// <param name="builder">The silo.</param>
    /// <param name="isGuest">False if it may be declared dead as soon as its lease ends, because it then joins anew.</param>
    internal static ISiloBuilder UseStoreMembership(this ISiloBuilder builder, bool isGuest)
    {
        builder.AddDistCuckoo(_ => { }).Services.AddSingleton<IMembershipTable>(provider => new StoreMembershipTable(
            provider.GetRequiredService<Store>(), provider.GetRequiredService<ILocalSiloDetails>().ClusterId, isGuest));
        builder.Services.AddSingleton<ILocalSiloDetails, SiloIdentity>();
        return builder.Configure<ClusterMembershipOptions>(membership =>
        {
            // An ended lease changes the table without any gossip, so read it often.
            membership.TableRefreshTimeout = TimeSpan.FromSeconds(1);

            // Both compare wall clocks, and would take a joining silo whose clock is behind for dead. Leases do their job.
            membership.EvictWhenMaxJoinAttemptTimeExceeded = false;
            membership.SiloGenerationRetirementAge = null;
        });
    }

    private static void AddGreeting(SiloConnectionOptions connections, Store store, ILocalSiloDetails silo, Machine machine) =>
        connections.ConfigureGatewayInboundConnection(gateway => gateway.Use(next => GreetingMiddleware.Create(
            new Greeting(silo.SiloAddress.ToParsableString(), GatewayOf(silo), store.HashSeed, silo.ClusterId), machine, next)));

    private static DistCuckooOptions OptionsOf(IServiceProvider provider) =>
        provider.GetRequiredService<IOptions<DistCuckooOptions>>().Value;

    /// <summary>A silo without a gateway is named by its own address.</summary>
    private static string GatewayOf(ILocalSiloDetails silo) =>
        (silo.GatewayAddress is { Endpoint.Port: > 0 } gateway ? gateway : silo.SiloAddress).Endpoint.ToString();

    private static Store OpenStore(IServiceProvider provider)
    {
        var history = provider.GetRequiredService<StoreHistory>();
        var store = Store.Open(OptionsOf(provider).Store, OptionsOf(provider).Shards, history.HashSeed);
        history.HashSeed = store.HashSeed;
        return store;
    }

    private static SiloNode CreateNode(IServiceProvider provider)
    {
        DistCuckooOptions options = OptionsOf(provider);
        var silo = provider.GetRequiredService<ILocalSiloDetails>();
        var self = new LeaseRow(
            Id: 0,
            LeaseRow.FirstBeat,
            options.LeaseDuration,
            SiloState.Joining,
            silo.SiloAddress.ToParsableString(),
            Dns.GetHostName(),
            string.IsNullOrEmpty(options.PublicAddress) ? [GatewayOf(silo)] : [GatewayOf(silo), options.PublicAddress],
            options.MaxMemoryBytes);
        return new SiloNode(
            provider.GetRequiredService<Store>(),
            provider.GetRequiredService<StoreHistory>(),
            options,
            self,
            provider.GetRequiredService<IGrainFactory>,
            provider.GetRequiredService<ISiloStatusOracle>,
            PortWatch.RefusesAsync,
            provider.GetRequiredService<Machine>(),
            new HarmlessLogger(provider.GetRequiredService<ILoggerFactory>().CreateLogger(SiloLog.Category)));
    }

    private sealed class Validator : IValidateOptions<DistCuckooOptions>
    {
        public ValidateOptionsResult Validate(string? name, DistCuckooOptions options) =>
            options.FindProblems().ToArray() is [_, ..] problems
                ? ValidateOptionsResult.Fail(problems)
                : ValidateOptionsResult.Success;
    }
}
