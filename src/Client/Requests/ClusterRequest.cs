using DistCuckoo.Connecting;

namespace DistCuckoo.Requests;

/// <summary>A request that any silo can answer.</summary>
internal sealed class ClusterRequest<T>(long deadline, Func<IClusterGrain, Task<T>> call) : Request<T>(deadline)
{
    /// <summary>The one that the last attempt asked.</summary>
    public Gateway? Gateway { get; private set; }

    public override async ValueTask<T> AttemptAsync(ClusterConnection cluster, CancellationToken cancellationToken)
    {
        Gateway gateway = Gateway = await cluster.Gateways.GetAsync(null, cancellationToken).ConfigureAwait(false);
        try
        {
            return await call(gateway.Cluster).Observed().WaitAsync(cancellationToken).ConfigureAwait(false);
        }
        catch (RefusedException refused)
        {
            throw refused.Reason switch
            {
                Refusal.BadArgument => new ArgumentException(refused.Message),
                Refusal.StoreDown => new ClusterUnavailableException(refused.Message),
                _ => new DistCuckooException(refused.Message),
            };
        }
        catch (Exception error)
        {
            throw cluster.Unanswered(gateway, error, "The gateway");
        }
    }
}
