using DistCuckoo.Grains.Ownership;

namespace DistCuckoo.Grains.Health;

/// <summary>
/// Tells a load balancer whether to count on this silo. A problem that leaves the silo useful, such as one damaged shard or
/// the memory limit, is named but does not make it unready: taking it away would only fail more calls.
/// </summary>
internal sealed class Readiness(SiloHealth health, LeaseKeeper leases, ClusterViews views)
{
    private volatile bool _hasBeenReady;

    public Verdict Judge()
    {
        if (!views.HasBeenRead)
        {
            return new Verdict(IsReady: false, Verdict.Joining, []);
        }

        List<Finding> findings = health.Examine();
        string? phase = leases.Current is not { Holds: true } lease ? null : views.Current.Silo(lease.Id)?.State switch
        {
            SiloState.Serving => findings.Exists(finding => finding.Kind == ProblemKind.ShardLoading) ? Verdict.Loading : null,
            SiloState.Draining => Verdict.Draining,
            _ => Verdict.Joining,
        };
        bool isReady = phase is null && !findings.Exists(Disqualifies);
        _hasBeenReady |= isReady;
        return new Verdict(isReady, phase, ProblemList.Of(findings.Where(finding => finding.Kind != ProblemKind.ShardLoading)));
    }

    private bool Disqualifies(Finding finding) => finding.Kind switch
    {
        ProblemKind.NoLease or ProblemKind.CommitsFail or ProblemKind.ShardUnavailable => true,

        // A restart with too little memory must halt a rollout, but a failover must not take the survivors away as well.
        ProblemKind.NoRoom => !_hasBeenReady,
        _ => false,
    };
}

/// <param name="IsReady">Whether to count on the silo.</param>
/// <param name="Phase">The ordinary reason why not, or null.</param>
/// <param name="Problems">What is wrong, whether or not the silo is ready.</param>
internal sealed record Verdict(bool IsReady, string? Phase, ClusterProblem[] Problems)
{
    public const string Joining = "The silo is joining the cluster.";
    public const string Loading = "The silo is loading shards.";
    public const string Draining = "The silo is draining.";

    /// <summary>A line for the state, unless a problem is all there is to say, and a line for each problem.</summary>
    public string Text =>
        string.Join('\n', Problems.Select(problem => problem.Message).Prepend(IsReady ? "ready" : Phase).OfType<string>());
}
