namespace DistCuckoo.Cli.Reading;

/// <summary>How lines are cut into fields.</summary>
/// <param name="Delimiter">What parts the fields, or null if each line is one field.</param>
/// <param name="Quoted">Whether a field may stand in quotes. If not, a quote is text.</param>
internal sealed record Dialect(char? Delimiter, bool Quoted)
{
    /// <summary>Whether quotes are taken as text only because the sample did not show what they are.</summary>
    public bool QuotesUnsettled { get; init; }

    /// <summary>The --format that takes this file's quotes as text.</summary>
    public string PlainFormat => Delimiter switch
    {
        null => "lines",
        '\t' => "tsv",
        _ => $"tsv --delimiter '{Delimiter}'",
    };

    public string Name => Delimiter switch
    {
        null => "one key a line",
        ',' => "comma-separated",
        ';' => "semicolon-separated",
        '\t' => "tab-separated",
        _ => $"separated by '{Delimiter}'",
    };

    /// <summary>Whether a field, as it stands in the file, is in quotes, with every quote between them doubled.</summary>
    public static bool IsEnclosed(ReadOnlySpan<byte> field) =>
        field is [(byte)'"', .. var inside, (byte)'"'] && inside.Count((byte)'"') == 2 * inside.Count("\"\""u8);

    /// <summary>Whether a field shows the doubled quotes that only a CSV writer makes.</summary>
    public static bool HasEscapedQuotes(ReadOnlySpan<byte> field) => IsEnclosed(field) && field[1..^1].Contains((byte)'"');
}
