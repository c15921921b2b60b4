using System.Text.RegularExpressions;

namespace DistCuckoo.Testing;

/// <summary>The repair statements of docs/faults.md, so that what operators are told to run is what is tested.</summary>
public static class Manual
{
    /// <summary>Returns the first SQL block under the heading, with psql's variable filled in.</summary>
    public static string Sql(string heading, int shard)
    {
        Match block = Regex.Match(
            File.ReadAllText(Path.Combine(Repository.Root, "docs", "faults.md")),
            $"^### {heading}$.*?^```sql$(.*?)^```",
            RegexOptions.Multiline | RegexOptions.Singleline);
        return block.Success
            ? block.Groups[1].Value.Replace(":shard", $"{shard}", StringComparison.Ordinal)
            : throw new InvalidOperationException($"docs/faults.md has no SQL under '{heading}'.");
    }
}
