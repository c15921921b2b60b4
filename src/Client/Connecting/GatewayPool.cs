using DistCuckoo.Diagnostics;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Connecting;

/// <summary>
/// The SDK's own links. It dials a silo when a frame first needs it, at each address that may lead there; until then,
/// and for silos that it cannot reach, another gateway forwards.
/// </summary>
internal sealed class GatewayPool(DistCuckooClientOptions options, ILogger logger) : IGateways
{
    /// <summary>A link costs a few megabytes. In a larger cluster the rest of the frames are forwarded.</summary>
    private const int MaxLinks = 16;

    private const int FirstRedialMilliseconds = 250;
    private const int LongestRedialMilliseconds = 8000;

    private readonly GatewayAddress[] _seeds = GatewayAddress.ParseList(options.Gateways!);
    private readonly GatewayDialer _dialer = new(options.TlsDirectory is { Length: > 0 } directory
        ? TlsIdentity.Load(directory, TlsIdentity.ClientName)
        : null);

    private readonly CancellationTokenSource _disposed = new();
    private readonly Lock _lock = new();
    private readonly Dictionary<GatewayAddress, Dial> _dials = [];

    /// <summary>The silos that have a link or are getting one, so that two addresses of one silo make one link.</summary>
    private readonly Dictionary<string, (long HashSeed, Task Started)> _claims = [];
    private volatile GatewayLink[] _links = [];
    private volatile ClusterMap? _map;
    private long _nextBackgroundDial;
    private uint _turn;

    public ValueTask<Gateway> GetAsync(string? silo, CancellationToken cancellationToken)
    {
        foreach (GatewayLink link in _links)
        {
            if (link.Greeting.SiloAddress == silo && link.IsHealthy)
            {
                return new(link);
            }
        }

        if (AnyHealthy() is not { } forwarder)
        {
            return ConnectAsync(cancellationToken);
        }

        if (silo is not null && _links.Length < MaxLinks && Environment.TickCount64 >= Volatile.Read(ref _nextBackgroundDial))
        {
            Volatile.Write(ref _nextBackgroundDial, Environment.TickCount64 + 20);
            StartDials(silo, patiently: true);
        }

        return new(forwarder);
    }

    public void Learn(ClusterMap map, Gateway source)
    {
        _map = map;
        ((GatewayLink)source).IsCutOff = map.IsStale;
        if (map.IsStale && AnyHealthy() is { IsCutOff: true })
        {
            // Such a silo answers promptly, and goes on naming itself the owner of shards that have long moved.
            StartDials(silo: null, patiently: true);
        }
    }

    public void Suspect(Gateway gateway)
    {
        var link = (GatewayLink)gateway;
        lock (_lock)
        {
            // The silence may be the owner's and not the gateway's, so ask the gateway something that it answers alone.
            link.Probe ??= Task.Run(async () =>
            {
                Task ping = Task.Run(() => link.Cluster.GetMap(fresh: false)).Observed().WaitAsync(options.AttemptTimeout);
                await ping.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                if (!ping.IsCompletedSuccessfully)
                {
                    link.Close();
                }

                lock (_lock)
                {
                    link.Probe = null;
                }
            });
        }
    }

    public void Dispose()
    {
        _disposed.Cancel();
        lock (_lock)
        {
            Array.ForEach(_links, link => link.Close());
        }
    }

    /// <summary>Takes the links in turn, and one whose silo is cut off from the store only if there is no other.</summary>
    private GatewayLink? AnyHealthy()
    {
        GatewayLink[] links = _links;
        GatewayLink? cutOff = null;
        uint turn = _turn++;
        for (uint i = 0; i < links.Length; i++)
        {
            if (links[(turn + i) % links.Length] is { IsHealthy: true } link)
            {
                if (!link.IsCutOff)
                {
                    return link;
                }

                cutOff ??= link;
            }
        }

        return cutOff;
    }

    private async ValueTask<Gateway> ConnectAsync(CancellationToken cancellationToken)
    {
        List<Task<DistCuckooException?>> dials = StartDials(silo: null, patiently: false);
        List<Task> pending = [.. dials, .. _links.Select(link => link.Probe).OfType<Task>()];
        while (true)
        {
            if (AnyHealthy() is { } link)
            {
                return link;
            }

            if (pending.Count == 0)
            {
                DistCuckooException[] errors = [.. dials.Select(dial => dial.Result).OfType<DistCuckooException>()];
                string reasons = errors.Length == 0
                    ? "the connection was lost"
                    : string.Join("; ", errors.Take(5).Select(e => e.Message));
                throw errors.Length > 0 && errors.All(error => error is not ClusterUnavailableException)
                    ? new DistCuckooException($"Cannot connect to the cluster: {reasons}.")
                    : new ClusterUnavailableException($"Cannot reach the cluster: {reasons}.");
            }

            pending.Remove(await Task.WhenAny(pending).WaitAsync(cancellationToken).ConfigureAwait(false));
        }
    }

    /// <summary>Dials the seeds and the addresses of one silo, or of all. Done patiently, it backs off from failures.</summary>
    private List<Task<DistCuckooException?>> StartDials(string? silo, bool patiently)
    {
        SiloLocation[] silos = _map?.Silos ?? [];
        lock (_lock)
        {
            foreach (GatewayAddress gone in _dials.Keys.Except(AddressesOf(silos)).ToArray())
            {
                _dials.Remove(gone);
            }

            List<Task<DistCuckooException?>> running = [];
            foreach (GatewayAddress address in AddressesOf(silos.Where(known => silo is null || known.Address == silo))
                .Except(_links.Where(link => link.IsHealthy).Select(link => link.Dialed)))
            {
                if (!_dials.TryGetValue(address, out Dial? dial)
                    || (dial.Task.IsCompleted && (!patiently || Environment.TickCount64 >= dial.StartedAt + dial.Pause)))
                {
                    int pause = dial is null ? FirstRedialMilliseconds : Math.Min(dial.Pause * 2, LongestRedialMilliseconds);
                    _dials[address] = dial = new Dial(Task.Run(() => LinkAsync(address)), Environment.TickCount64, pause);
                }

                running.Add(dial.Task);
            }

            return running;
        }
    }

    private IEnumerable<GatewayAddress> AddressesOf(IEnumerable<SiloLocation> silos) =>
        _seeds.Concat(silos.SelectMany(silo => silo.Gateways).Select(GatewayAddress.Parse));

    /// <summary>Returns why there is no link to the address, or null if there is one now.</summary>
    private async Task<DistCuckooException?> LinkAsync(GatewayAddress address)
    {
        using var timeout = CancellationTokenSource.CreateLinkedTokenSource(_disposed.Token);
        timeout.CancelAfter(options.ConnectTimeout);
        try
        {
            (Stream stream, Greeting greeting) = await _dialer.DialAsync(address, timeout.Token).ConfigureAwait(false);

            // The gateway has answered. Starting an Orleans client is local work for the most part, and slow the first time.
            timeout.CancelAfter(options.ConnectTimeout + TimeSpan.FromSeconds(10));
            await Claim(address, stream, greeting, timeout.Token).ConfigureAwait(false);
            return null;
        }
        catch (Exception error)
        {
            DistCuckooException reason = error as DistCuckooException ?? new ClusterUnavailableException(
                timeout.IsCancellationRequested
                    ? $"{address}: no answer within {options.ConnectTimeout.TotalSeconds:0.###} s"
                    : $"{address}: {error.GetBaseException().Message}");
            logger.DialFailed(reason.Message);
            return reason;
        }
    }

    /// <summary>Starts a link on the stream, unless the silo has one already or belongs to another cluster.</summary>
    private Task Claim(GatewayAddress address, Stream stream, Greeting greeting, CancellationToken cancellationToken)
    {
        lock (_lock)
        {
            // Seen from here, an address that a silo advertises, such as its loopback, can lead to some other cluster.
            long? cluster =
                _claims.Count > 0 ? _claims.Values.First().HashSeed : _seeds.Contains(address) ? null : _map?.HashSeed;
            if (cluster is not null && cluster != greeting.HashSeed)
            {
                stream.Dispose();
                throw new ClusterUnavailableException($"{address}: the silo there belongs to another cluster");
            }

            if (_claims.TryGetValue(greeting.SiloAddress, out var claim)
                || (_claims.Count >= MaxLinks && AnyHealthy() is not null))
            {
                stream.Dispose();
                return claim.Started ?? Task.CompletedTask;
            }

            var started = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            _claims[greeting.SiloAddress] = (greeting.HashSeed, started.Task);
            _ = Task.Run(() => RunLinkAsync(address, stream, greeting, started, cancellationToken), CancellationToken.None);
            return started.Task;
        }
    }

    private async Task RunLinkAsync(
        GatewayAddress address, Stream stream, Greeting greeting, TaskCompletionSource started,
        CancellationToken cancellationToken)
    {
        GatewayLink? link = null;
        try
        {
            TimeSpan longestCall = options.AttemptTimeout + TimeSpan.FromMinutes(1);
            link = await GatewayLink.StartAsync(address, stream, greeting, longestCall, cancellationToken).ConfigureAwait(false);
            lock (_lock)
            {
                _links = [.. _links, link];
                _dials.Remove(address);
                if (_disposed.IsCancellationRequested)
                {
                    link.Close();
                }
            }

            logger.Connected(greeting.Gateway, address);
            started.SetResult();
            await link.RunAsync().ConfigureAwait(false);
            if (!_disposed.IsCancellationRequested)
            {
                logger.Disconnected(greeting.Gateway);
            }
        }
        catch (Exception error)
        {
            await stream.DisposeAsync().ConfigureAwait(false);
            started.TrySetException(error);
        }
        finally
        {
            lock (_lock)
            {
                _links = [.. _links.Where(other => other != link)];
                _claims.Remove(greeting.SiloAddress);
            }
        }
    }

    private sealed record Dial(Task<DistCuckooException?> Task, long StartedAt, int Pause);
}
