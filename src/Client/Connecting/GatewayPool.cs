using DistCuckoo.Diagnostics;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Connecting;

/// <summary>
/// The SDK's own connections. It dials a silo when a call first needs it, at each address that may lead there; until then,
/// and for silos that it cannot reach, another gateway forwards.
/// </summary>
internal sealed class GatewayPool(DistCuckooClientOptions options, ILogger logger) : IGateways
{
    /// <summary>A link costs a few megabytes. In a larger cluster the rest of the calls are forwarded.</summary>
    private const int MaxLinks = 16;

    /// <summary>Starting an Orleans client is local work for the most part, and slow the first time.</summary>
    private static readonly TimeSpan StartingTime = TimeSpan.FromSeconds(10);

    private readonly GatewayAddress[] _seeds = GatewayAddress.ParseList(options.Gateways!);
    private readonly AddressRace _race = new(
        new GatewayDialer(
            options.TlsDirectory is { Length: > 0 } directory ? TlsIdentity.Load(directory, TlsIdentity.ClientName) : null),
        options.ConnectTimeout);

    private readonly StoreWatch _store = new(logger);
    private readonly CancellationTokenSource _disposed = new();
    private readonly Lock _lock = new();

    /// <summary>Oldest first. A closed one stays until its address is dialed again or forgotten.</summary>
    private volatile Connection[] _connections = [];
    private TaskCompletionSource _changed = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private volatile ClusterMap? _map;
    private long _nextBackgroundDial;
    private uint _turn;

    private bool IsFull => _connections.Count(connection => connection.HasSilo) >= MaxLinks;

    public ValueTask<Gateway> GetAsync(string? silo, CancellationToken cancellationToken)
    {
        foreach (Connection connection in _connections)
        {
            if (connection.TakesCalls && connection.Greeting!.SiloAddress == silo)
            {
                return new(connection.Link!);
            }
        }

        if (Forwarder() is not { } forwarder)
        {
            return ConnectAsync(cancellationToken);
        }

        if (silo is not null && Environment.TickCount64 >= Volatile.Read(ref _nextBackgroundDial) && !IsFull)
        {
            Volatile.Write(ref _nextBackgroundDial, Environment.TickCount64 + 20);
            Dial(silo, patiently: true);
        }

        return new(forwarder.Link!);
    }

    public void Learn(ClusterMap map, Gateway source)
    {
        _map = map;
        lock (_lock)
        {
            if (Find(source) is { TakesCalls: true } connection)
            {
                Move(connection, StateAfter(map));
            }
        }

        if (map.IsStale && Forwarder() is { State: ConnectionState.CutOff })
        {
            // Such a silo answers promptly, and goes on naming itself the owner of shards that have long moved.
            Dial(silo: null, patiently: true);
        }

        _store.See(map);
    }

    public void Suspect(Gateway gateway)
    {
        lock (_lock)
        {
            if (Find(gateway) is { TakesCalls: true } connection)
            {
                Move(connection, ConnectionState.Suspect);
                _ = Detached.Run(() => CheckAsync(connection));
            }
        }
    }

    public void Dispose() => _disposed.Cancel();

    private static ConnectionState StateAfter(ClusterMap map) => map.IsStale ? ConnectionState.CutOff : ConnectionState.Open;

    private Connection? Find(Gateway gateway) => Array.Find(_connections, connection => connection.Link == gateway);

    private void Move(Connection connection, ConnectionState state)
    {
        lock (_lock)
        {
            connection.State = state;
            _changed.SetResult();
            _changed = new(TaskCreationOptions.RunContinuationsAsynchronously);
        }
    }

    /// <summary>Takes the open connections in turn, and one that is cut off only if there is no other.</summary>
    private Connection? Forwarder()
    {
        Connection[] all = _connections;
        Connection[] open = Array.FindAll(all, connection => connection.State == ConnectionState.Open);
        Connection[] best = open.Length > 0 ? open : Array.FindAll(all, connection => connection.TakesCalls);
        return best.Length > 0 ? best[_turn++ % best.Length] : null;
    }

    /// <summary>Dials everything, and waits until a connection takes calls or all these dials have failed.</summary>
    private async ValueTask<Gateway> ConnectAsync(CancellationToken cancellationToken)
    {
        Connection[] dialed = Dial(silo: null, patiently: false);
        while (true)
        {
            Task changed;
            lock (_lock)
            {
                if (Forwarder() is { } connection)
                {
                    return connection.Link!;
                }

                changed = dialed.Any(dial => dial.State == ConnectionState.Dialing) || _connections.Any(other => other.HasSilo)
                    ? _changed.Task
                    : throw Explain([.. dialed.Select(dial => dial.Failure).OfType<DistCuckooException>()]);
            }

            await changed.WaitAsync(cancellationToken).ConfigureAwait(false);
        }
    }

    private static DistCuckooException Explain(DistCuckooException[] failures)
    {
        string reasons = failures.Length == 0
            ? "the connection was lost"
            : string.Join("; ", failures.Take(5).Select(failure => failure.Message));
        return failures.Length > 0 && failures.All(failure => failure is not ClusterUnavailableException)
            ? new DistCuckooException($"Cannot connect to the cluster: {reasons}.")
            : new ClusterUnavailableException($"Cannot reach the cluster: {reasons}.");
    }

    /// <summary>Dials the seeds and the addresses of one silo, or of all. Done patiently, it backs off from failures.</summary>
    private Connection[] Dial(string? silo, bool patiently)
    {
        SiloLocation[] silos = _map?.Silos ?? [];
        HashSet<GatewayAddress> known = [.. AddressesOf(silos)];
        lock (_lock)
        {
            List<Connection> all =
                [.. _connections.Where(old => old.State != ConnectionState.Closed || known.Contains(old.Address))];
            foreach (GatewayAddress address in AddressesOf(silos.Where(one => silo is null || one.Address == silo)))
            {
                // Beside a suspect connection too: its address may lead to another silo by now.
                Connection[] there = [.. all.Where(old => old.Address == address)];
                if (there.All(old => old.State is ConnectionState.Closed or ConnectionState.Suspect)
                    && (!patiently || there.All(old => old.HasRested)))
                {
                    var connection = new Connection(address, there.LastOrDefault());
                    all.RemoveAll(old => old.Address == address && old.State == ConnectionState.Closed);
                    all.Add(connection);
                    _ = Detached.Run(() => RunAsync(connection));
                }
            }

            return _connections = [.. all];
        }
    }

    private IEnumerable<GatewayAddress> AddressesOf(IEnumerable<SiloLocation> silos) =>
        _seeds.Union(silos.SelectMany(silo => silo.Gateways).Select(GatewayAddress.Parse));

    /// <summary>Takes a connection from its dial to its close.</summary>
    private async Task RunAsync(Connection connection)
    {
        using var timeout = CancellationTokenSource.CreateLinkedTokenSource(_disposed.Token);
        timeout.CancelAfter(options.ConnectTimeout);
        try
        {
            (Stream stream, Greeting greeting) = await _race.DialAsync(connection.Address, timeout.Token).ConfigureAwait(false);
            await using (stream.ConfigureAwait(false))
            {
                if (Admit(connection, greeting))
                {
                    timeout.CancelAfter(options.ConnectTimeout + StartingTime);
                    TimeSpan longestCall = options.AttemptTimeout + TimeSpan.FromMinutes(1);
                    connection.Link =
                        await GatewayLink.StartAsync(stream, greeting, longestCall, timeout.Token).ConfigureAwait(false);
                    await ServeAsync(connection, connection.Link).ConfigureAwait(false);
                }
            }
        }
        catch (Exception error)
        {
            string reason = $"{connection.Address}: " + (error is not DistCuckooException && timeout.IsCancellationRequested
                ? $"no answer within {options.ConnectTimeout.TotalSeconds:0.###} s"
                : error.GetBaseException().Message);
            connection.Failure = error is DistCuckooException and not ClusterUnavailableException
                ? new DistCuckooException(reason)
                : new ClusterUnavailableException(reason);
            logger.DialFailed(reason);
        }
        finally
        {
            connection.Link?.Close();
            Move(connection, ConnectionState.Closed);
        }
    }

    /// <summary>Returns false if another of the silo's addresses has answered already, or there are links enough.</summary>
    private bool Admit(Connection connection, Greeting greeting)
    {
        lock (_lock)
        {
            // Seen from here, an address that a silo advertises, such as its loopback, can lead to some other cluster.
            Greeting[] others = [.. _connections.Where(other => other.HasSilo).Select(other => other.Greeting!)];
            long? store = others.Length > 0 ? others[0].HashSeed : _seeds.Contains(connection.Address) ? null : _map?.HashSeed;
            if (store is not null && store != greeting.HashSeed)
            {
                throw new ClusterUnavailableException("the silo there belongs to another cluster");
            }

            if (others.Any(other => other.SiloAddress == greeting.SiloAddress) || (IsFull && Forwarder() is not null))
            {
                return false;
            }

            connection.Greeting = greeting;
            Move(connection, ConnectionState.Starting);
            return true;
        }
    }

    private async Task ServeAsync(Connection connection, GatewayLink link)
    {
        using CancellationTokenRegistration closing = _disposed.Token.Register(link.Close);
        logger.Connected(connection.Greeting!.Gateway, connection.Address);
        Move(connection, ConnectionState.Open);
        await link.Closed.ConfigureAwait(false);
        if (!_disposed.IsCancellationRequested)
        {
            logger.Disconnected(connection.Greeting.Gateway);
        }
    }

    /// <summary>The silence may be the owner's and not the gateway's, so this asks what the gateway answers alone.</summary>
    private async Task CheckAsync(Connection connection)
    {
        try
        {
            ClusterMap map = await connection.Link!.Cluster.GetMap(fresh: false).Observed().WaitAsync(options.AttemptTimeout)
                .ConfigureAwait(false);
            Move(connection, StateAfter(map));
        }
        catch (Exception)
        {
            connection.Link!.Close();
        }
    }
}
