using DistCuckoo.Requests;

namespace DistCuckoo.Batching;

/// <summary>Hands operations to the batchers of their silos. A caller that finds no room waits, outside the queue.</summary>
internal sealed class Dispatcher(ClusterConnection cluster)
{
    private readonly Lock _lock = new();
    private volatile Routes? _routes;

    public ClusterConnection Cluster => cluster;

    /// <summary>What is queued or under way for the silos of the latest map.</summary>
    public long QueuedBytes => _routes?.Silos.Sum(silo => silo.QueuedBytes) ?? 0;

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

        return Current() is { } routes
            && TryAdd(routes, call, new Operation(code, key.Span, value.Span, number, expected.Span, operand), cancellationToken)
                is null
            ? call.Task
            : WaitAndSubmitAsync(call, code, key, value, number, expected, operand, cancellationToken);
    }

    public async ValueTask<Routes> GetRoutesAsync(long deadline, CancellationToken cancellationToken)
    {
        await cluster.GetMapAsync(deadline, cancellationToken).ConfigureAwait(false);
        return Current()!;
    }

    /// <summary>Returns null once the operation is queued, and otherwise the room that is full.</summary>
    private Room? TryAdd<T>(Routes routes, Call<T> call, in Operation operation, CancellationToken cancellationToken)
    {
        bool isWrite = Operation.IsWrite(operation.Code);
        int position = routes.PositionOf(operation.Key);
        Room? full = routes.FullRoom(position, isWrite);
        if (full is null)
        {
            call.Watch(cluster.Machine, cancellationToken);
            routes.Silos[routes.SiloOf(position)].IntakeOf(isWrite)
                .Add(operation, new Waiter(call, 0, routes[position]), cluster.NewDeadline());
        }

        return full;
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
        while (TryAdd(
            await GetRoutesAsync(deadline, cancellationToken).ConfigureAwait(false),
            call,
            new Operation(code, key.Span, value.Span, number, expected.Span, operand),
            cancellationToken) is { } full)
        {
            await full.WaitAsync(cluster.Machine, deadline, cancellationToken).ConfigureAwait(false);
        }

        return await call.Task.ConfigureAwait(false);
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
