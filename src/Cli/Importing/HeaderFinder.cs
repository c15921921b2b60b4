using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Importing;

/// <summary>Finds a table's header below any title. Where a line could be either, it asks instead of guessing.</summary>
internal static class HeaderFinder
{
    private const int MostRowsAbove = 20;

    /// <summary>Returns the header's index in <paramref name="rows"/>.</summary>
    public static int Find(List<SampleRow> rows, ImportOptions options)
    {
        if (options.Skip is not null)
        {
            return 0;
        }

        List<SampleRow> top = [.. rows.Take(MostRowsAbove + 1)];
        string[] names = [.. new[] { options.Key, options.Value }.OfType<string>().Where(name => !name.All(char.IsAsciiDigit))];
        if (names.Length > 0 && top.FindIndex(row => row.Fields.Length > 1 && Names(row, names)) is >= 0 and int named)
        {
            return named;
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

        if (obvious > header)
        {
            throw Unclear(top[0], top[obvious]);
        }

        // A spreadsheet pads a title with delimiters, and it then looks like a header that leaves columns unnamed.
        bool isSetApart = header > 0 && top[header].Line > top[header - 1].Line + 1;
        return isSetApart || top.Take(header).All(row => row.Fields.Length == 1) ? header : throw Unclear(top[0], top[header]);
    }

    public static bool IsNamed(string field, string name) => field.Trim().Equals(name.Trim(), StringComparison.OrdinalIgnoreCase);

    private static bool Names(SampleRow row, params string[] names) =>
        names.All(name => row.Fields.Any(field => IsNamed(field, name)));

    private static CommandException Unclear(SampleRow first, SampleRow later) => new(
        $"The header could be line {first.Line}, {Words.Quote(first.Text)}, or line {later.Line}, {Words.Quote(later.Text)}. "
        + $"Pass --skip {first.Line - 1} for the first, --skip {later.Line - 1} for the second, or --no-header.");
}
