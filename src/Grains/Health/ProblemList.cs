using System.Text.RegularExpressions;

namespace DistCuckoo.Grains.Health;

/// <summary>Words findings for readiness, status, the page and the log alike: each cause once, and the gravest first.</summary>
internal static partial class ProblemList
{
    private const int MostNamed = 8;

    public static ClusterProblem[] Of(IEnumerable<Finding> findings) =>
    [
        .. findings.GroupBy(finding => (finding.Kind, Cause: OwnShard(finding, "each")))
            .Select(same => Describe([.. same], same.Key.Cause))
            .OrderBy(problem => (!problem.FailsCalls, problem.Kind, problem.Shards is [var first, ..] ? first : 0))
            .ThenBy(problem => problem.Message, StringComparer.Ordinal),
    ];

    private static ClusterProblem Describe(Finding[] findings, string sharedCause)
    {
        Finding first = findings[0];
        string[] silos = [.. findings.Select(finding => finding.Silo).OfType<string>().Distinct().Order(StringComparer.Ordinal)];
        int[] shards = [.. findings.Select(finding => finding.Shard).OfType<int>().Distinct().Order()];

        // A shard's own refusal is a sentence about it already, such as "Shard 21 is damaged: …".
        string message = sharedCause == first.Cause ? $"{Effect(first.Kind, silos, shards)} {sharedCause}".TrimEnd()
            : shards.Length == 1 ? first.Cause
            : $"{Name("Shard", shards)}: {sharedCause}";
        return new ClusterProblem
        {
            Kind = first.Kind,
            Message = string.Concat(message.Select(letter => char.IsControl(letter) ? ' ' : letter)),
            FailsCalls = first.Kind switch
            {
                ProblemKind.BackgroundWork or ProblemKind.SiloDied => false,
                ProblemKind.SiloSilent or ProblemKind.OtherCluster => shards.Length > 0,
                _ => true,
            },
            Silos = silos,
            Shards = shards,
        };
    }

    private static string Effect(ProblemKind kind, string[] silos, int[] shards)
    {
        (string who, string which) = (Name("Silo", silos), Name("Shard", shards));
        string cutOff = shards.Length == 0 ? "." : $", so {Name("shard", shards)} cannot be reached.";
        return kind switch
        {
            ProblemKind.NoLease => $"{who} cannot serve, for want of a lease.",
            ProblemKind.CommitsFail => $"{who} cannot commit, so writes fail.",
            ProblemKind.SiloSilent => $"{who} did not answer{cutOff}",
            ProblemKind.OtherCluster => $"{who} joined this store from another Orleans cluster{cutOff}",
            ProblemKind.NoRoom => $"No silo has memory for {Name("shard", shards)}.",
            ProblemKind.WritesHeld => $"{which} cannot take writes.",
            ProblemKind.MemoryLimit => $"{who} reached the memory limit, so writes that grow the table are refused.",
            ProblemKind.ConnectionLimit => $"{who} reached the limit on connections, so new ones are refused.",
            ProblemKind.ShardLoading => $"{which} must be loaded first, so calls wait.",
            ProblemKind.BackgroundWork => $"{who} will try failed work again.",
            ProblemKind.SiloDied => $"{who} died.",
            _ => $"{which} cannot serve.",
        };
    }

    private static string Name<T>(string noun, T[] names) => names.Length switch
    {
        0 => noun,
        1 => $"{noun} {names[0]}",
        <= MostNamed => $"{noun}s {string.Join(", ", names[..^1])} and {names[^1]}",
        _ => $"{noun}s {string.Join(", ", names[..(MostNamed - 1)])} and {names.Length - MostNamed + 1} more",
    };

    /// <summary>Replaces the finding's own shard in its cause, so that causes which differ in nothing else are one.</summary>
    private static string OwnShard(Finding finding, string replacement) => ShardMention().Replace(
        finding.Cause, mention => mention.Groups[1].Value == $"{finding.Shard}" ? replacement : mention.Value);

    [GeneratedRegex(@"\b[Ss]hard ([0-9]+)\b")]
    private static partial Regex ShardMention();
}
