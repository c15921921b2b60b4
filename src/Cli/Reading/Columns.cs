using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Reading;

/// <summary>Which of a table's columns mean what, counted from 0. Without a column of values, they are empty.</summary>
internal sealed record Columns(int Key, int? Value, int? Expiry)
{
    /// <summary>Whether the key and value were named, by options or the header, so that other columns may have text.</summary>
    public bool AreNamed { get; private init; }

    public static Columns Choose(SampleRow first, int[] used, Dialect dialect, ImportOptions options, Notes notes)
    {
        bool hasHeader = options.HasHeader != false;
        int? key = Find("--key", options.Key, first, hasHeader);
        int? value = Find("--value", options.Value, first, hasHeader);
        int? expiry = options.Expires switch
        {
            Expiries.NoColumn => null,
            null => used.Length > 2 ? Named(Expiries.UsualName) : null,
            var wanted => Find("--expires", wanted, first, hasHeader),
        };
        if (key is null && value is null && Named("key") is { } namedKey && Named("value") is { } namedValue)
        {
            (key, value) = (namedKey, namedValue);
        }

        int[] rest = [.. used.Where(column => column != key && column != value && column != expiry)];
        string Listed(IEnumerable<int> columns) => string.Join(", ", columns.Take(30).Select(i => Words.Quote(first.Fields[i])));
        bool isChosen = options is { Key: not null, Value: not null };
        bool mayBeValues = used.Length == 2 && value is null;
        if (hasHeader && (used.Length > 2 || mayBeValues) && options.Expires is null && expiry is null
            && Listed(rest.Where(i => Expiries.IsSuggestedBy(first.Fields[i]))) is [_, ..] suspects)
        {
            string advice = $"The column {suspects} could hold expiries. Name it with --expires";
            string otherwise = mayBeValues ? "with --value if it holds the values" : $"pass --expires {Expiries.NoColumn}";
            notes.Add(isChosen
                ? $"{advice}, or the keys never expire."
                : throw new CommandException($"{advice}, or {otherwise}."));
        }

        if (!isChosen && key is not null && value is not null && rest.Length > 0)
        {
            notes.Add($"Took the columns named key and value, and left out {Listed(rest)}. For others, pass --key and --value.");
        }

        if (hasHeader && (key, value, rest) is (null, null, [var keys, var values])
            && (first.Fields[values].Trim().ToLowerInvariant() is "key" or "id" or "code"
                || HeaderFinder.IsNamed(first.Fields[keys], "value")))
        {
            notes.Add($"Took keys from {Listed([keys])} and values from {Listed([values])}. For the reverse, pass --key 2.");
        }

        return (key, value, rest) switch
        {
            ({ } k, { } v, _) => new(k, v, expiry) { AreNamed = isChosen || rest.Length > 0 },
            ({ } k, null, []) => new(k, null, expiry),
            ({ } k, null, [var other]) => new(k, other, expiry),
            (null, { } v, [var other]) => new(other, v, expiry),
            (null, _, []) => throw new CommandException("No column is left for the keys. Pass --key."),
            (null, null, [var only]) => new(only, null, expiry),
            (null, null, [var left, var right]) => new(left, right, expiry),
            _ => throw new CommandException(
                $"Line {first.Line} has {first.Fields.Length} columns ({dialect.Name}): {Words.Quote(first.Text)}. "
                + $"Choose two with --key and --value{(hasHeader ? ", and pass --no-header if it is data" : "")}."),
        };

        int? Named(string name) =>
            used.Where(i => hasHeader && i != key && i != value && HeaderFinder.IsNamed(first.Fields[i], name)).ToArray()
                is [var only] ? only : null;
    }

    private static int? Find(string flag, string? wanted, SampleRow first, bool hasHeader)
    {
        if (wanted is null)
        {
            return null;
        }

        int width = first.Fields.Length;
        if (int.TryParse(wanted, out int number) && number >= 1 && number <= width)
        {
            return number - 1;
        }

        int[] loose = [.. Enumerable.Range(0, width).Where(i => hasHeader && HeaderFinder.IsNamed(first.Fields[i], wanted))];
        int[] exact = [.. loose.Where(i => first.Fields[i] == wanted)];
        string names = string.Join(", ", first.Fields.Take(30).Select(Words.Quote));
        return (exact.Length > 0 ? exact : loose) switch
        {
            [var column] => column,
            [] => throw new CommandException(
                $"{flag} {Words.Quote(wanted)} is no column. Line {first.Line} has {Words.Count(width, "column")}, "
                + $"numbered from 1{(hasHeader ? $": {names}" : ", and with --no-header they have no names")}."),
            var several => throw new CommandException(
                $"Columns {string.Join(" and ", several.Select(i => i + 1))} are named {Words.Quote(wanted)}. "
                + $"Give {flag} a number."),
        };
    }
}
