using DistCuckoo.Connecting;
using DistCuckoo.Errors;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Requests;

/// <summary>Runs requests against the cluster, and keeps the shard map that they follow.</summary>
internal sealed class ClusterConnection(IGateways gateways, DistCuckooClientOptions options, ILogger logger, Machine machine)
    : IDisposable
{
    private readonly RetryPipeline _pipeline = new(options, logger, machine);
    private readonly CancellationTokenSource _disposed = new();
    private readonly Lock _lock = new();
    private volatile ShardMap? _map;
    private Task<ShardMap>? _refresh;

    public IGateways Gateways => gateways;

    public Machine Machine => machine;

    public TimeSpan OperationTimeout => options.OperationTimeout;

    public CancellationToken Disposed => _disposed.Token;

    /// <summary>Null until the cluster has first answered.</summary>
    public ShardMap? Map => _map;

    public void ThrowIfDisposed() =>
        ObjectDisposedException.ThrowIf(_disposed.IsCancellationRequested, typeof(IDistCuckooClient));

    public long NewDeadline() => machine.Milliseconds + (long)options.OperationTimeout.TotalMilliseconds;

    /// <summary>Runs a request that many callers share, so that only disposal cancels it.</summary>
    public ValueTask<(T Answer, Failure? Failure)> TryRunAsync<T>(Request<T> request) =>
        _pipeline.RunAsync(request, this, Disposed);

    /// <summary>Runs one caller's request.</summary>
    public async Task<T> RunAsync<T>(Request<T> request, CancellationToken cancellationToken)
    {
        ThrowIfDisposed();
        using var either = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken, Disposed);
        cancellationToken.ThrowIfCancellationRequested();
        (T answer, Failure? failure) =
            await Detach(() => _pipeline.RunAsync(request, this, either.Token).AsTask()).ConfigureAwait(false);
        if (failure is null)
        {
            return answer;
        }

        cancellationToken.ThrowIfCancellationRequested();
        throw failure.ToException();
    }

    public Task<T> AskAsync<T>(Func<IClusterGrain, Task<T>> call, CancellationToken cancellationToken) =>
        RunAsync(new ClusterRequest<T>(NewDeadline(), call), cancellationToken);

    /// <summary>
    /// Keeps dialing for the connect timeout. Each dial runs to its own end, so that the error names the address.
    /// </summary>
    public Task ConnectAsync(CancellationToken cancellationToken) => RunAsync(
        new MapRequest(machine.Milliseconds + (long)options.ConnectTimeout.TotalMilliseconds)
        {
            ExtraTime = TimeSpan.FromDays(1),
        },
        cancellationToken);

    /// <summary>Returns the map, waiting until <paramref name="deadline"/> for the cluster if there is none yet.</summary>
    public async ValueTask<ShardMap> GetMapAsync(long deadline, CancellationToken cancellationToken) =>
        _map ?? await RunAsync(new MapRequest(deadline), cancellationToken).ConfigureAwait(false);

    /// <summary>Makes one attempt to fetch the map, or joins the one that is under way.</summary>
    public Task<ShardMap> RefreshMapAsync(bool fresh = true)
    {
        lock (_lock)
        {
            return _refresh is { IsCompleted: false } ? _refresh : _refresh = Detach(() => FetchMapAsync(fresh)).Observed();
        }
    }

    public void StartPolling() => _ = Detach(async () =>
    {
        while (!Disposed.IsCancellationRequested)
        {
            await ((Task)RefreshMapAsync(fresh: false)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            await Task.Delay(ClusterMap.PollPeriod, machine, Disposed).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        return true;
    });

    /// <summary>Turns whatever ended a grain call without an answer into what the pipeline should see.</summary>
    public Exception Unanswered(Gateway gateway, Exception error, string who)
    {
        if (error is OperationCanceledException or TimeoutException && !gateway.IsLaden)
        {
            gateways.Suspect(gateway);
        }

        string hint = gateways is HostGateways && _map is null
            ? " The client has no Gateways, so it uses the host's Orleans: "
                + "has that started, and does every silo call AddDistCuckoo?"
            : "";
        return error is OperationCanceledException { CancellationToken.IsCancellationRequested: true }
            ? error
            : new ClusterUnavailableException($"{who} did not answer ({error.GetType().Name}).{hint}");
    }

    public void Dispose()
    {
        _disposed.Cancel();
        gateways.Dispose();
    }

    /// <summary>
    /// Starts work with nothing of the caller's. A grain would lend it its scheduler and identity, and Orleans would send
    /// whatever is in a caller's <c>RequestContext</c> along.
    /// </summary>
    private async Task<T> Detach<T>(Func<Task<T>> work)
    {
        Task<T> started = null!;
        Task ended;
        using (ExecutionContext.SuppressFlow())
        {
            ended = machine.Queue(() => started = work());
        }

        await ended.ConfigureAwait(false);
        return await started.ConfigureAwait(false);
    }

    private async Task<ShardMap> FetchMapAsync(bool fresh)
    {
        var request = new ClusterRequest<ClusterMap>(
            0, cluster => cluster.GetMap(fresh).Observed().WaitAsync(options.AttemptTimeout, machine));
        ClusterMap map = await request.AttemptAsync(this, Disposed).ConfigureAwait(false);
        gateways.Learn(map, request.Gateway!);
        return _map = new ShardMap(map, _map);
    }

    private sealed class MapRequest(long deadline) : Request<ShardMap>(deadline)
    {
        public override ValueTask<ShardMap> AttemptAsync(ClusterConnection cluster, CancellationToken cancellationToken) =>
            new(cluster.RefreshMapAsync(fresh: false).WaitAsync(cancellationToken));
    }
}
