using System.Text.RegularExpressions;
using DistCuckoo.Protocol;

namespace DistCuckoo.Faults.Scenarios;

/// <summary>The repair statements of docs/faults.md, so that what operators are told to run is what is tested.</summary>
internal static class Manual
{
    /// <summary>Returns the first SQL block under the heading, with psql's variable filled in.</summary>
    public static string Sql(string heading, ShardId shard)
    {
        using var page = new StreamReader(typeof(Manual).Assembly.GetManifestResourceStream("faults.md"));
        Match block = Regex.Match(
            page.ReadToEnd(), $"^### {heading}$.*?^```sql$(.*?)^```", RegexOptions.Multiline | RegexOptions.Singleline);
        Expect.That(block.Success, $"docs/faults.md has no SQL under '{heading}'.");
        return block.Groups[1].Value.Replace(":shard", $"{shard}", StringComparison.Ordinal);
    }
}
