using System.Globalization;
using DistCuckoo.Grains.Ownership;

namespace DistCuckoo.Grains.Health;

/// <summary>What one silo said of itself.</summary>
/// <param name="Silo">Its lease.</param>
/// <param name="Shards">Null if it did not answer.</param>
/// <param name="Findings">Null from a silo of release 1, whose shards must speak for it.</param>
internal sealed record SiloReport(LeaseRow Silo, ShardStatistics[]? Shards, IReadOnlyList<Finding>? Findings);

/// <summary>Makes the cluster's status of the silos' reports. A problem explains every shard that is out.</summary>
internal static class ClusterPicture
{
    public static ClusterStatus Draw(ClusterView view, SiloReport[] reports, IReadOnlyList<Finding> own, Death[] deaths)
    {
        ShardStatistics[] shards = Shards(view, reports);

        // What a silo says of others, and of shards that have no owner, comes from an older view than this silo's.
        List<Finding> findings =
        [
            .. own.Concat(reports.SelectMany(report => report.Findings?.Where(said => said.Silo == report.Silo.Name) ?? [])),
        ];
        findings.AddRange([.. Silent(view, reports, findings)]);
        findings.AddRange([.. Unexplained(shards, reports, findings)]);
        findings.AddRange(deaths.Select(death => Died(death, isBack: view.Silos.Any(silo => silo.Name == death.Name))));
        ClusterProblem[] problems = ProblemList.Of(findings);
        return new ClusterStatus
        {
            Silos = reports.Select(report => Describe(report, view, problems))
                .OrderBy(silo => silo.Name, StringComparer.Ordinal).ToArray(),
            Shards = shards,
            Problems = problems,

            // Not among the others: programs count those, and wait until all of them serve.
            DeadSilos = deaths.Where(death => view.Silos.All(silo => silo.Name != death.Name)).Select(Describe).ToArray(),
        };
    }

    private static ShardStatistics[] Shards(ClusterView view, SiloReport[] reports)
    {
        var reported = reports
            .SelectMany(report => (report.Shards ?? []).Select(shard => (Owner: report.Silo.Id, Shard: shard)))
            .ToLookup(pair => (pair.Owner, pair.Shard.Id), pair => pair.Shard);
        var rows = view.Shards.ToDictionary(row => row.Id);
        return Array.ConvertAll(view.Map.Shards, location =>
        {
            ShardRow? row = rows.GetValueOrDefault(location.Id);
            ShardStatistics shard = reported[(row?.Owner ?? 0, location.Id.Number)].FirstOrDefault() ?? new()
            {
                Id = location.Id.Number,
                State = location.Missing ? ShardState.Damaged : ShardState.Unavailable,
                Problem = location.Problem ?? "Its owner did not report it.",
                Count = row?.KeyCount ?? 0,
            };
            return shard with { Silo = view.Silo(row?.Owner ?? 0)?.Name };
        });
    }

    private static IEnumerable<Finding> Silent(ClusterView view, SiloReport[] reports, List<Finding> known) =>
        from report in reports
        where report.Shards is null
            && !known.Exists(finding => finding.Kind == ProblemKind.OtherCluster && finding.Silo == report.Silo.Name)
        from shard in view.ShardsOf(report.Silo).Select(row => (int?)row.Id.Number).DefaultIfEmpty()
        select new Finding(ProblemKind.SiloSilent, "Shards move once a lease has run out.", report.Silo.Name, shard);

    private static IEnumerable<Finding> Unexplained(ShardStatistics[] shards, SiloReport[] reports, List<Finding> known)
    {
        var explained = known.Where(finding => finding.Kind != ProblemKind.BackgroundWork).Select(f => f.Shard).ToHashSet();
        var leaseless = known.Where(finding => finding.Kind == ProblemKind.NoLease).Select(f => f.Silo).ToHashSet();
        var wordless = reports.Where(report => report.Findings is null).Select(report => (string?)report.Silo.Name).ToHashSet();
        return
            from shard in shards
            where shard.State != ShardState.Serving && !explained.Contains(shard.Id) && !leaseless.Contains(shard.Silo)
            select shard.State == ShardState.Damaged ? new Finding(ProblemKind.ShardDamaged, shard.Problem!, shard.Silo, shard.Id)
                : wordless.Contains(shard.Silo) ? new Finding(ProblemKind.ShardUnavailable, shard.Problem!, shard.Silo, shard.Id)
                : new Finding(ProblemKind.ShardLoading, "", shard.Silo, shard.Id);
    }

    private static Finding Died(Death death, bool isBack) => new(
        ProblemKind.SiloDied,
        string.Create(
            CultureInfo.InvariantCulture,
            $"The lease ran out at {death.At.UtcDateTime:HH:mm:ss} UTC{(isBack ? ", and a new one has been taken since" : "")}."),
        death.Name);

    private static SiloStatistics Describe(SiloReport report, ClusterView view, ClusterProblem[] problems)
    {
        ProblemKind? worst =
            Array.Find(problems, problem => problem.FailsCalls && problem.Silos.Contains(report.Silo.Name))?.Kind;
        return new SiloStatistics
        {
            Name = report.Silo.Name,
            Host = report.Silo.Host,
            State = report.Shards is null || worst == ProblemKind.NoLease ? SiloState.Unreachable : report.Silo.State,
            Condition = worst switch
            {
                null or ProblemKind.SiloSilent => null,
                ProblemKind.NoLease => "no lease",
                ProblemKind.CommitsFail or ProblemKind.WritesHeld => "writes fail",
                ProblemKind.OtherCluster => "other cluster",
                ProblemKind.MemoryLimit or ProblemKind.ConnectionLimit => "full",
                ProblemKind.ShardLoading => "loading",
                _ => "degraded",
            },
            Shards = view.ShardsOf(report.Silo).Count(),
            Bytes = report.Shards?.Sum(shard => shard.Bytes) ?? 0,
            MaxBytes = report.Silo.MaxBytes,
        };
    }

    private static SiloStatistics Describe(Death death) => new()
    {
        Name = death.Name,
        Host = death.Host,
        State = SiloState.Unreachable,
        Condition = "dead",
        MaxBytes = death.MaxBytes,
    };
}
