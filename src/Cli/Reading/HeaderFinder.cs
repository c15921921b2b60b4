using System.Text.RegularExpressions;
using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Reading;

/// <summary>Finds a table's header below any title. A row is left out only if an option or the row itself says so.</summary>
internal static partial class HeaderFinder
{
    private const int MostRowsAbove = 20;

    /// <summary>With fewer rows than this below it, one word above a column of numbers may be chance.</summary>
    private const int TellingRows = 3;

    /// <summary>Returns the header's index in <paramref name="rows"/>.</summary>
    public static int Find(List<SampleRow> rows, Dialect dialect, ImportOptions options)
    {
        if (options.Skip is not null)
        {
            return 0;
        }

        List<SampleRow> top = [.. rows.Take(MostRowsAbove + 1)];
        string[] names = [.. new[] { options.Key, options.Value }.OfType<string>().Where(name => !name.All(char.IsAsciiDigit))];
        if (names.Length > 0)
        {
            return Math.Max(0, top.FindIndex(row => row.Fields.Length > 1 && Names(row, names)));
        }

        // A title fills only the first cell of its row, above a table that has more.
        int header = Math.Max(0, top.FindIndex(row => row.Filled > 1));
        if (2 * rows.Skip(header + 1).Count(row => row.Fields.Length > 1) <= rows.Count - header - 1)
        {
            header = 0;
        }

        int obvious = top.FindIndex(row => Names(row, "key", "value"));
        if (header == obvious)
        {
            return header;
        }

        // A spreadsheet pads a title with delimiters, and it then looks like a header that leaves columns unnamed.
        bool isSetApart = top[header].Line > top[Math.Max(0, header - 1)].Line + 1;
        if (obvious > header || !(isSetApart || top.Take(header).All(row => row.Fields.Length == 1)))
        {
            throw TwoCandidates(top[0], top[Math.Max(obvious, header)]);
        }

        return options.HasHeader == true || StandsOut(rows[header], rows[(header + 1)..])
            ? header
            : throw HeaderOrData(rows[0], rows[header], dialect);
    }

    public static bool IsNamed(string field, string name) => field.Trim().Equals(name.Trim(), StringComparison.OrdinalIgnoreCase);

    private static bool Names(SampleRow row, params string[] names) =>
        names.All(name => row.Fields.Any(field => IsNamed(field, name)));

    /// <summary>Whether a row is unlike those below: it has columns' usual names, or words where they have numbers.</summary>
    private static bool StandsOut(SampleRow row, List<SampleRow> below)
    {
        // One word above a list of numbers is as likely a key as they are.
        bool isWords = row.Filled > 1 && !row.Fields.Any(field => field.Any(char.IsAsciiDigit));
        (int columns, int telling) = (0, 0);
        foreach ((int i, string cell) in row.Fields.Select(field => field.Trim()).Index().Where(cell => cell.Item != ""))
        {
            string[] data = [.. below.Where(other => other.HasTextAt(i)).Select(other => other.Fields[i].Trim())];

            // A tenth may be gaps, such as "n/a", and the cell may be one of them.
            bool differs = isWords && data.Length > 0 && !data.Contains(cell)
                && 10 * data.Count(NumberOrDate().IsMatch) >= 9 * data.Length;
            if (differs && data.Length >= TellingRows)
            {
                return true;
            }

            bool isNamed = UsualName().IsMatch(cell) && 2 * data.Count(UsualName().IsMatch) <= data.Length;
            columns++;
            telling += isNamed || differs ? 1 : 0;
        }

        return 2 * telling > columns;
    }

    [GeneratedRegex("^([-+]?[0-9]+([.,][0-9]{3})*([.,][0-9]+)?|[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9].*)?)$")]
    private static partial Regex NumberOrDate();

    [GeneratedRegex("^(?i:k|v|val|(key|value|id|name|code|word|term|label|title|description|text|user(name)?|e-?mail|url|sku|item"
        + "|product|price|amount|count|type|status|city|country|setting|token|data)s?|[a-z]+[ _-](id|key|name|code|value))$"
        + "|^[A-Za-z][a-z]+(Id|ID|Key|Name|Code|Value)$")]
    private static partial Regex UsualName();

    private static CommandException HeaderOrData(SampleRow first, SampleRow header, Dialect dialect)
    {
        string question = $"Line {header.Line}, {Words.Quote(header.Text)}, could be the header or data ({dialect.Name}).";
        string orList = dialect.Delimiter is null ? "" : ", with --format lines if each line is a key";
        return new CommandException(first == header
            ? $"{question} Pass --header or --no-header{orList}."
            : $"{question} If each line is a key, pass --format lines --no-header. "
                + $"If what is above is a title, pass --skip {header.Line - 1} with --header or --no-header.");
    }

    private static CommandException TwoCandidates(SampleRow first, SampleRow later) => new(
        $"The header could be line {first.Line}, {Words.Quote(first.Text)}, or line {later.Line}, {Words.Quote(later.Text)}. "
        + $"Pass --skip {first.Line - 1} for the first, --skip {later.Line - 1} for the second, or --no-header.");
}
