using DistCuckoo.Protocol;

namespace DistCuckoo.Faults.Rig;

/// <summary>Three silo processes on hosts of their own, and their PostgreSQL.</summary>
internal sealed class Cluster : IAsyncDisposable
{
    /// <summary>Ends a run that hangs. It measures nothing.</summary>
    public const int PatienceSeconds = 180;

    private long _hashSeed;
    private long _keysMade;
    private Timer? _supervisor;

    public HostedSilo[] Silos { get; } = new HostedSilo[3];

    public StoreServer Store { get; private set; }

    public SmallDisk? Disk { get; private set; }

    /// <summary>Lies between <see cref="ProxiedSilo"/> and the store. The other silos talk to PostgreSQL directly.</summary>
    public TcpProxy? StoreProxy { get; private set; }

    /// <summary>Some silos may be of release 1, which refuses the newer operations.</summary>
    public bool IsMixed { get; private set; }

    public HostedSilo ProxiedSilo => Silos[0];

    /// <summary>A client with default settings, whose calls are not recorded.</summary>
    public IDistCuckooClient Client { get; private set; }

    public string Gateways => string.Join(',', Silos.Select(silo => silo.Gateway));

    public static Task<IDistCuckooClient> ConnectAsync(DistCuckooClientOptions options) =>
        RetryAsync(() => DistCuckooClient.ConnectAsync(options));

    /// <summary>Repeats a request of the suite's own while the cluster is unavailable.</summary>
    public static async Task<T> RetryAsync<T>(Func<Task<T>> request)
    {
        for (long deadline = Environment.TickCount64 + (PatienceSeconds * 1000); ;)
        {
            try
            {
                return await request();
            }
            catch (ClusterUnavailableException) when (Environment.TickCount64 < deadline)
            {
                await Task.Delay(100);
            }
        }
    }

    /// <summary>
    /// Without <paramref name="instrumented"/>, there is no proxy and no small disk to slow it or speed it up. Of several
    /// <paramref name="programs"/>, neighbours start with different ones, and every restart is an upgrade or a rollback.
    /// </summary>
    public async Task StartAsync(string[] programs, string[] flags, bool instrumented)
    {
        IsMixed = programs.Length > 1;
        await Host.CreateBridgeAsync();
        Disk = instrumented ? await SmallDisk.MountAsync() : null;
        Store = await StoreServer.StartAsync(Disk);
        StoreProxy = instrumented ? new TcpProxy(Host.Store, "127.0.0.1", Store.Server.Port) : null;
        for (int i = 0; i < Silos.Length; i++)
        {
            // Release 1 takes only one address.
            int[] ports = i == 0 && instrumented ? [StoreProxy.Endpoint.Port] : IsMixed ? [Store.Server.Port] : Store.Ports;
            string[] turns = [.. programs[(i % programs.Length)..], .. programs[..(i % programs.Length)]];
            Silos[i] = new HostedSilo(await Host.CreateAsync(i + 1), turns, ["--store", StoreServer.UrlAt(ports), .. flags]);
        }

        StartStopped();
        _supervisor = new Timer(_ => Array.ForEach(Silos, silo => silo.RestartIfStoreWasSlow()), null, 0, period: 1000);
        Client = await ConnectAsync(new() { Gateways = Gateways });
        _hashSeed = (await Store.QueryAsync<long>("SELECT hash_seed FROM distcuckoo_store"))[0];
        await SettleAsync(balanced: true);
    }

    public void StartStopped() => Array.ForEach([.. Silos.Where(silo => !silo.IsStarted)], silo => silo.Start());

    /// <summary>Returns a key that was never used and lies in the shard. None is part of another.</summary>
    public string NewKeyIn(ShardId shard)
    {
        while (true)
        {
            string key = $"key-{Interlocked.Increment(ref _keysMade):D9}";
            if (shard.Holds(RoutingHash.Of(((Key)key).Span, _hashSeed)))
            {
                return key;
            }
        }
    }

    /// <summary>The silo to which the store gives the shard, or null.</summary>
    public async Task<HostedSilo?> OwnerOfAsync(ShardId shard)
    {
        List<string> gateways = await Store.QueryAsync<string>(
            $"SELECT gateways FROM distcuckoo_leases l JOIN distcuckoo_shards s ON s.owner = l.id WHERE s.id = {shard}");
        return Array.Find(Silos, silo => gateways.Contains(silo.Gateway));
    }

    public Task<ShardId[]> ShardsOfAsync(HostedSilo silo) =>
        Store.ShardsAsync($"owner IN (SELECT id FROM distcuckoo_leases WHERE gateways = '{silo.Gateway}')");

    /// <summary>Waits until another silo owns the shard, and returns it.</summary>
    public async Task<HostedSilo> WaitForSuccessorAsync(ShardId shard, HostedSilo former)
    {
        HostedSilo? owner = null;
        await Eventually.True(async () => (owner = await OwnerOfAsync(shard)) is not null && owner != former, PatienceSeconds);
        return owner;
    }

    /// <summary>Waits until Orleans's membership has the silo as dead.</summary>
    public Task WaitUntilGivenUpAsync(HostedSilo silo) => Eventually.True(
        async () => !await Store.HasAsync(
            $"""
            distcuckoo_documents, json_array_elements(body::json -> 'members') m
            WHERE name = 'membership' AND m ->> 'address' LIKE '{silo}:%' AND m ->> 'status' <> 'Dead'
            """),
        PatienceSeconds);

    /// <summary>Starts the silos that are stopped, and waits until every silo and every shard serves.</summary>
    public async Task SettleAsync(bool balanced = false)
    {
        StartStopped();
        for (long deadline = Environment.TickCount64 + (PatienceSeconds * 1000); ; await Task.Delay(200))
        {
            Array.ForEach(Silos, silo => Expect.That(!silo.HasDied, $"Silo {silo} has exited by itself."));
            ClusterStatus status = await RetryAsync(() => Client.Admin.GetStatusAsync());
            if (status.Silos.Count == Silos.Length
                && status.Silos.All(silo => silo.State == SiloState.Serving)
                && status.Shards.All(shard => shard.State == ShardState.Serving)
                && (!balanced || status.Silos.Max(silo => silo.Shards) - status.Silos.Min(silo => silo.Shards) <= 1))
            {
                return;
            }

            Expect.That(
                Environment.TickCount64 < deadline,
                $"The cluster has not recovered. {string.Join(' ', status.Silos)} "
                + $"{string.Join(' ', status.Shards.Select(shard => shard.Problem))}");
        }
    }

    public async ValueTask DisposeAsync()
    {
        await (_supervisor?.DisposeAsync() ?? default);
        await (Client?.DisposeAsync() ?? default);
        Array.ForEach(Silos, silo => silo?.Dispose());
        StoreProxy?.Dispose();
        await (Store?.DisposeAsync() ?? default);
    }
}
