namespace DistCuckoo.Cli.Reading;

/// <summary>Works out a table's delimiter and quoting from its first rows.</summary>
internal static class DialectDetector
{
    /// <summary>In the order that wins a tie: text seldom holds tabs, and files seldom use bars.</summary>
    private const string Delimiters = "\t,;|";

    private static readonly Dialect Csv = new(',', Quoted: true);

    public static Dialect Detect(Sample sample, string extension, ImportOptions given, Notes notes) => given.Format switch
    {
        ImportFormat.Lines => new Dialect(null, Quoted: false),
        ImportFormat.Tsv => new Dialect(given.Delimiter ?? '\t', Quoted: false),
        ImportFormat.Csv => new Dialect(given.Delimiter ?? FindDelimiter(sample, notes) ?? ',', Quoted: true),
        _ when given.Escaped => new Dialect(given.Delimiter ?? '\t', Quoted: false),
        _ => (given.Delimiter ?? FindDelimiter(sample, notes), extension) switch
        {
            ('\t', _) or (null, ".tsv") => DetectQuoting(sample, '\t', notes),
            ({ } delimiter, _) => new Dialect(delimiter, Quoted: true),
            (null, ".csv") when !sample.Read(Csv).Any(row => row.IsBroken) => Csv,
            _ => DetectQuoting(sample, null, notes),
        },
    };

    /// <summary>Returns the delimiter that gives the most rows one width, or null for a list of single fields.</summary>
    private static char? FindDelimiter(Sample sample, Notes notes)
    {
        double[] fits = [.. Delimiters.Select(delimiter => Math.Max(
            Fit(sample.Read(new Dialect(delimiter, Quoted: true))),
            delimiter == '\t' ? Fit(sample.Read(new Dialect(delimiter, Quoted: false))) : 0))];
        char[] best = [.. Delimiters.Where((_, i) => fits[i] > 0 && fits[i] == fits.Max())];
        if (best is [not '\t' and var first, .., '|'])
        {
            notes.Add($"Took '{first}' as the delimiter, though '|' fits too. For that, pass --delimiter '|'.");
        }

        return best switch
        {
            [] => null,
            [',', ';', ..] => throw new CommandException(
                "Both commas and semicolons could part the columns. Pass --delimiter , or --delimiter ';'."),
            _ => best[0],
        };
    }

    /// <summary>
    /// Returns the share of the rows that have the commonest width above one, or 0 if the delimiter looks like text: it is
    /// neither in the first row nor in half of them.
    /// </summary>
    private static double Fit(List<SampleRow> rows)
    {
        SampleRow[] parted = [.. rows.Where(row => row.Fields.Length > 1 && !row.IsBroken)];
        bool plausible = parted.Length > 0 && (parted[0] == rows[0] || 2 * parted.Length >= rows.Count);
        return plausible ? (double)parted.CountBy(row => row.Fields.Length).Max(width => width.Value) / rows.Count : 0;
    }

    /// <summary>
    /// Databases and scripts write tab-separated files and lists with quotes as text, and spreadsheets write them as CSV.
    /// Quotes are text unless all of them follow CSV's rules, and some are there for a reason that only CSV has.
    /// </summary>
    private static Dialect DetectQuoting(Sample sample, char? delimiter, Notes notes)
    {
        var plain = new Dialect(delimiter, Quoted: false);
        List<SampleRow> asText = sample.Read(plain);
        if (!asText.Any(row => row.HasQuote))
        {
            return plain with { QuotesUnsettled = true };
        }

        var quoted = new Dialect(delimiter ?? ',', Quoted: true);
        List<SampleRow> asCsv = sample.Read(quoted);
        if (asCsv.Any(row => row.Flaw is not null || (delimiter is null && row.Fields.Length > 1))
            || asCsv.Find(row => row.QuotedFields > 0) is not { } firstQuoted)
        {
            return plain;
        }

        if (asCsv.Any(row => row.HasEscapedQuotes)
            || (asCsv.Count > 1 && asCsv.All(row => row.QuotedFields > 0) && asCsv[0].QuotedFields == asCsv[0].Fields.Length)
            || (asCsv.Any(row => row.HasBreak) && Fit(asCsv) > Fit(asText)))
        {
            notes.Add($"Quotes, as on line {firstQuoted.Line}, enclose fields. To keep them, pass --format {plain.PlainFormat}.");
            return quoted;
        }

        return plain with { QuotesUnsettled = true };
    }
}
