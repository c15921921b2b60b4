using DistCuckoo.Grains.Diagnostics;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Grains.Health;

/// <summary>Logs each of the silo's problems when it begins and when it has ended, and nothing in between.</summary>
internal sealed class HealthLog(Func<List<Finding>> examine, Machine machine, ILogger logger) : IChore
{
    /// <summary>A problem that is back within this time, as at a limit, never ended.</summary>
    private const int SettleMilliseconds = 3000;

    /// <summary>Loading is part of every start and failover, and is a problem only when calls are about to time out.</summary>
    private static readonly TimeSpan SlowLoad = TimeSpan.FromSeconds(20);

    private readonly Durations _durations = new(machine);
    private readonly Dictionary<(ProblemKind, string?, int?, string?), (Finding Finding, long SeenAt)> _logged = [];

    public string Name => "health";

    public TimeSpan Period => TimeSpan.FromMilliseconds(250);

    public void Run()
    {
        List<Finding> findings =
            _durations.KeepLasting(examine(), kind => kind == ProblemKind.ShardLoading ? SlowLoad : TimeSpan.Zero);
        foreach (ClusterProblem begun in ProblemList.Of(findings.Where(finding => !_logged.ContainsKey(finding.Identity))))
        {
            bool isGrave = begun.FailsCalls && begun.Kind != ProblemKind.ShardLoading;
            logger.ProblemBegan(isGrave ? LogLevel.Error : LogLevel.Warning, begun.Message);
        }

        long now = machine.Milliseconds;
        foreach (Finding finding in findings)
        {
            _logged[finding.Identity] = (_logged.TryGetValue(finding.Identity, out var first) ? first.Finding : finding, now);
        }

        // These two hide other problems, which have not ended for all that.
        if (!findings.Exists(finding => finding.Kind is ProblemKind.NoLease or ProblemKind.CommitsFail))
        {
            LogEnded([.. _logged.Values.Where(entry => now - entry.SeenAt > SettleMilliseconds).Select(entry => entry.Finding)]);
        }
    }

    private void LogEnded(List<Finding> ended)
    {
        ended.ForEach(finding => _logged.Remove(finding.Identity));
        foreach (ClusterProblem problem in ProblemList.Of(ended))
        {
            logger.ProblemEnded(problem.Message);
        }
    }
}
