using DistCuckoo.Requests;

namespace DistCuckoo.Batching;

/// <summary>Puts operations into the lanes of their shards. A caller whose lane is full waits, outside the queue.</summary>
internal sealed class Dispatcher(ClusterConnection cluster)
{
    private readonly Lock _lock = new();
    private volatile Routes? _routes;

    public ClusterConnection Cluster => cluster;

    public Task<T> Submit<T>(
        Call<T> call,
        OperationCode code,
        Key key,
        CancellationToken cancellationToken,
        ReadOnlyMemory<byte> value = default,
        long number = 0,
        ReadOnlyMemory<byte> expected = default,
        long operand = 0)
    {
        cluster.ThrowIfDisposed();
        if (cancellationToken.IsCancellationRequested)
        {
            return Task.FromCanceled<T>(cancellationToken);
        }

        Routes? routes = Current();
        Lane? lane = routes?.LaneAt(routes.IndexOf(key.Span), Operation.IsWrite(code));
        return lane is { Full: null }
            ? Add(lane, call, new Operation(code, key.Span, value.Span, number, expected.Span, operand), cancellationToken)
            : WaitAndSubmitAsync(call, code, key, value, number, expected, operand, cancellationToken);
    }

    public async ValueTask<Routes> GetRoutesAsync(long deadline, CancellationToken cancellationToken)
    {
        await cluster.GetMapAsync(deadline, cancellationToken).ConfigureAwait(false);
        return Current()!;
    }

    /// <exception cref="ClusterUnavailableException">The lane was still full at the deadline.</exception>
    public static async ValueTask WaitForRoomAsync(Lane lane, long deadline, CancellationToken cancellationToken)
    {
        while (lane.Full is { } room)
        {
            try
            {
                await room.WaitAsync(
                    TimeSpan.FromMilliseconds(Math.Max(0, deadline - Environment.TickCount64)), cancellationToken)
                    .ConfigureAwait(false);
            }
            catch (TimeoutException)
            {
                throw new ClusterUnavailableException(
                    "The client's queue for a shard stayed full: the cluster is down or overloaded.");
            }
        }
    }

    private static Task<T> Add<T>(Lane lane, Call<T> call, in Operation operation, CancellationToken cancellationToken)
    {
        call.Watch(cancellationToken);
        lock (lane.Gate)
        {
            lane.Add(operation, call, 0, Environment.TickCount64);
        }

        return call.Task;
    }

    private async Task<T> WaitAndSubmitAsync<T>(
        Call<T> call,
        OperationCode code,
        Key key,
        ReadOnlyMemory<byte> value,
        long number,
        ReadOnlyMemory<byte> expected,
        long operand,
        CancellationToken cancellationToken)
    {
        long deadline = cluster.NewDeadline();
        Routes routes = await GetRoutesAsync(deadline, cancellationToken).ConfigureAwait(false);
        Lane lane = routes.LaneAt(routes.IndexOf(key.Span), Operation.IsWrite(code));
        await WaitForRoomAsync(lane, deadline, cancellationToken).ConfigureAwait(false);
        return await Add(lane, call, new Operation(code, key.Span, value.Span, number, expected.Span, operand), cancellationToken)
            .ConfigureAwait(false);
    }

    private Routes? Current()
    {
        Routes? routes = _routes;
        if (routes?.Map == cluster.Map)
        {
            return routes;
        }

        lock (_lock)
        {
            ShardMap map = cluster.Map!;
            return _routes?.Map == map ? _routes : _routes = new Routes(cluster, map, _routes);
        }
    }
}
