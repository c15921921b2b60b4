using DistCuckoo.Admin;
using DistCuckoo.Batching;
using DistCuckoo.Connecting;
using DistCuckoo.Diagnostics;
using DistCuckoo.Locking;
using DistCuckoo.Requests;
using DistCuckoo.Threading;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;

namespace DistCuckoo;

/// <summary>The SDK's implementation of <see cref="IDistCuckooClient"/>.</summary>
public sealed partial class DistCuckooClient : IDistCuckooClient, IDisposable
{
    private readonly Dispatcher _dispatcher;
    private readonly ShardWalker _walker;
    private readonly Locker _locker;
    private readonly StarvationWatch _starvation;

    /// <summary>
    /// Connects to the options' gateways in the background or, without any, uses <paramref name="hostGrains"/>.
    /// </summary>
    /// <remarks>A simulation passes its own <paramref name="gateways"/> and <paramref name="machine"/>.</remarks>
    internal DistCuckooClient(
        DistCuckooClientOptions options, IGrainFactory? hostGrains = null, IGateways? gateways = null, Machine? machine = null)
    {
        Trimming.ThrowIfUnsupported();
        if (options.FindProblems(hostHasOrleans: hostGrains is not null || gateways is not null) is [_, ..] problems)
        {
            throw new ArgumentException(string.Join(" ", problems));
        }

        options = options.Copy();
        ILogger logger = (options.LoggerFactory ?? NullLoggerFactory.Instance).CreateLogger(ClientTelemetry.Name);
        gateways ??= string.IsNullOrWhiteSpace(options.Gateways)
            ? new HostGateways(hostGrains!, logger)
            : new GatewayPool(options, logger);
        Cluster = new ClusterConnection(gateways, options, logger, machine ?? Machine.Real);
        Logger = logger;
        _starvation = new StarvationWatch(logger);
        _dispatcher = new Dispatcher(Cluster);
        _walker = new ShardWalker(Cluster);
        _locker = new Locker(_dispatcher, _walker);
        Admin = new AdminClient(Cluster, _dispatcher, _walker);
        if (gateways is GatewayPool)
        {
            Cluster.StartPolling();
        }
    }

    /// <inheritdoc/>
    public IDistCuckooAdmin Admin { get; }

    internal ClusterConnection Cluster { get; }

    internal Dispatcher Dispatcher => _dispatcher;

    internal ILogger Logger { get; }

    /// <summary>Connects to a cluster through any of <paramref name="gateways"/>, as in <c>host1:30000,host2:30000</c>.</summary>
    /// <exception cref="ClusterUnavailableException">No gateway answered within 5 seconds.</exception>
    public static Task<IDistCuckooClient> ConnectAsync(string gateways, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(gateways);
        return ConnectAsync(new DistCuckooClientOptions { Gateways = gateways }, cancellationToken);
    }

    /// <summary>Connects to a cluster.</summary>
    /// <exception cref="ClusterUnavailableException">No gateway answered within the connect timeout.</exception>
    /// <exception cref="DistCuckooException">The gateways and this client disagree about TLS.</exception>
    public static async Task<IDistCuckooClient> ConnectAsync(
        DistCuckooClientOptions options, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(options);
        var client = new DistCuckooClient(options);
        try
        {
            await client.Cluster.ConnectAsync(cancellationToken).ConfigureAwait(false);
            return client;
        }
        catch
        {
            await client.DisposeAsync().ConfigureAwait(false);
            throw;
        }
    }

    /// <inheritdoc/>
    public ValueTask<byte[]?> GetAsync(Key key, CancellationToken cancellationToken = default) =>
        new(Submit(new ValueCall(), OperationCode.Get, key, cancellationToken).Traced("get"));

    /// <inheritdoc/>
    public ValueTask<bool> ContainsAsync(Key key, CancellationToken cancellationToken = default) =>
        new(Submit(new YesNoCall(), OperationCode.Contains, key, cancellationToken).Traced("contains"));

    /// <inheritdoc/>
    public ValueTask SetAsync(
        Key key, ReadOnlyMemory<byte> value, TimeSpan? ttl = null, CancellationToken cancellationToken = default) =>
        new(Submit(new YesNoCall(), OperationCode.Set, key, cancellationToken, value, Arguments.Milliseconds(ttl)).Traced("set"));

    /// <inheritdoc/>
    public ValueTask<bool> TryAddAsync(
        Key key, ReadOnlyMemory<byte> value, TimeSpan? ttl = null, CancellationToken cancellationToken = default) =>
        new(Submit(new YesNoCall(), OperationCode.TryAdd, key, cancellationToken, value, Arguments.Milliseconds(ttl))
            .Traced("try_add"));

    /// <inheritdoc/>
    public ValueTask<bool> CompareAndSetAsync(
        Key key,
        ReadOnlyMemory<byte> expected,
        ReadOnlyMemory<byte> value,
        TimeSpan? ttl = null,
        CancellationToken cancellationToken = default) =>
        new(Submit(
            new YesNoCall(), OperationCode.CompareAndSet, key, cancellationToken, value, Arguments.Milliseconds(ttl), expected)
            .Traced("compare_and_set"));

    /// <inheritdoc/>
    public ValueTask<bool> DeleteAsync(Key key, CancellationToken cancellationToken = default) =>
        new(Submit(new YesNoCall(), OperationCode.Delete, key, cancellationToken).Traced("delete"));

    /// <inheritdoc/>
    public ValueTask<long> IncrementAsync(Key key, long delta = 1, CancellationToken cancellationToken = default) =>
        new(Submit(new NumberCall(), OperationCode.Increment, key, cancellationToken, number: delta).Traced("increment"));

    /// <inheritdoc/>
    public ValueTask<bool> ExpireAsync(Key key, TimeSpan? ttl, CancellationToken cancellationToken = default) =>
        new(Submit(new YesNoCall(), OperationCode.Expire, key, cancellationToken, number: Arguments.Milliseconds(ttl))
            .Traced("expire"));

    /// <inheritdoc/>
    public ValueTask<byte[]?[]> GetManyAsync(IReadOnlyList<Key> keys, CancellationToken cancellationToken = default)
    {
        Arguments.CheckKeys(keys);
        return new(_starvation.Watch(new GetBatch(keys).RunAsync(_dispatcher, cancellationToken)).Traced("get_many"));
    }

    /// <inheritdoc/>
    public ValueTask SetManyAsync(
        IReadOnlyList<KeyValuePair<Key, ReadOnlyMemory<byte>>> entries,
        TimeSpan? ttl = null,
        CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(entries);
        for (int i = 0; i < entries.Count; i++)
        {
            (Key key, ReadOnlyMemory<byte> value) = entries[i];
            Arguments.CheckKey(key, nameof(entries), i);
            Arguments.CheckValue(value, nameof(entries), i);
        }

        return new(_starvation.Watch(new SetBatch(entries, Arguments.Milliseconds(ttl)).RunAsync(_dispatcher, cancellationToken))
            .Traced("set_many"));
    }

    /// <inheritdoc/>
    public ValueTask<long> DeleteManyAsync(IReadOnlyList<Key> keys, CancellationToken cancellationToken = default)
    {
        Arguments.CheckKeys(keys);
        return new(_starvation.Watch(new DeleteBatch(keys).RunAsync(_dispatcher, cancellationToken)).Traced("delete_many"));
    }

    /// <inheritdoc/>
    public ValueTask<long> CountAsync(CancellationToken cancellationToken = default) =>
        new(_starvation.Watch(_walker.CountAsync(cancellationToken)).Traced("count"));

    /// <inheritdoc/>
    public IAsyncEnumerable<KeyValuePair<Key, byte[]>> ScanAsync(
        Key prefix = default, CancellationToken cancellationToken = default)
    {
        Arguments.CheckKey(prefix, nameof(prefix));
        return _walker.ScanAsync(prefix.ToArray(), cancellationToken);
    }

    /// <summary>Closes the connections. Calls under way fail at once, and say whether they may have happened.</summary>
    public void Dispose() => Cluster.Dispose();

    /// <inheritdoc cref="Dispose"/>
    public ValueTask DisposeAsync()
    {
        Dispose();
        return default;
    }

    /// <summary>
    /// Sets the time to live if the value still starts with <paramref name="prefix"/>, without rewriting the value.
    /// </summary>
    internal Task<bool> ExpireIfPrefixAsync(
        Key key, ReadOnlyMemory<byte> prefix, TimeSpan ttl, CancellationToken cancellationToken) =>
        Submit(
            new YesNoCall(),
            OperationCode.ExpireIfPrefix,
            key,
            cancellationToken,
            number: Arguments.Milliseconds(ttl),
            expected: prefix)
            .Traced("expire");

    private Task<T> Submit<T>(
        Call<T> call,
        OperationCode code,
        Key key,
        CancellationToken cancellationToken,
        ReadOnlyMemory<byte> value = default,
        long number = 0,
        ReadOnlyMemory<byte> expected = default,
        long operand = 0)
    {
        Arguments.CheckKey(key, nameof(key));
        Arguments.CheckValue(value, nameof(value));
        Arguments.CheckValue(expected, nameof(expected));
        return _starvation.Watch(_dispatcher.Submit(call, code, key, cancellationToken, value, number, expected, operand));
    }
}
