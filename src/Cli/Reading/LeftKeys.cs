using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Reading;

/// <summary>Counts the keys that an import could not take, by reason, and keeps the first names of each.</summary>
internal sealed class LeftKeys
{
    private const int MostNames = 10;

    private readonly SortedDictionary<string, (long Count, string[] Names)> _byReason = new(StringComparer.Ordinal);

    /// <summary><paramref name="reason"/> follows the word "keys".</summary>
    public void Add(string reason, Key key)
    {
        (long count, string[] names) = _byReason.GetValueOrDefault(reason, (0, []));
        _byReason[reason] = (count + 1, names.Length < MostNames ? [.. names, Words.Quote(key.ToString())] : names);
    }

    public IEnumerable<string> Describe() =>
        from pair in _byReason
        let more = pair.Value.Count - pair.Value.Names.Length
        select $"Left {Words.Count(pair.Value.Count, "key")} {pair.Key}: {string.Join(", ", pair.Value.Names)}"
            + (more > 0 ? $" and {more:N0} more." : ".");
}
