using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Importing;

/// <summary>Where a table's data starts, and what its columns mean. Columns count from 0.</summary>
/// <param name="First">The header or, without one, the first row: what the others must match.</param>
/// <param name="FirstDataLine">Rows that start above this line are not data.</param>
/// <param name="Key">The keys' column.</param>
/// <param name="Value">The values' column, or null for empty values.</param>
/// <param name="FewestFields">A shorter row has lost a field.</param>
/// <param name="IgnoredColumns">Text in any other column but the key's and value's would be lost unasked.</param>
internal sealed record TableLayout(SampleRow First, long FirstDataLine, int Key, int? Value, int FewestFields, int IgnoredColumns)
{
    /// <summary>Returns null for a file without rows.</summary>
    public static TableLayout? Find(List<SampleRow> rows, Dialect dialect, ImportOptions options, List<string> notes)
    {
        if (rows.Count == 0)
        {
            return null;
        }

        int top = options.HasHeader ? HeaderFinder.Find(rows, options) : 0;
        SampleRow first = rows[top];
        List<SampleRow> table = rows[top..];
        if (top > 0)
        {
            notes.Add($"Left out {Words.Lines(rows[0].Line, rows[top - 1].Line)} as a title: {Words.Quote(rows[0].Text)}.");
        }

        if (options.HasHeader)
        {
            notes.Add($"Took line {first.Line} as the header: {Words.Quote(first.Text)}. If it is data, pass --no-header.");
        }

        if (first.Fields.Length > 1 && table.All(row => row.Fields is [_, [' ', ..], ..]))
        {
            notes.Add("The space after each delimiter is kept as part of the field. To remove it, pass --trim.");
        }

        // Spreadsheets save empty columns too, and some programs end each row with a delimiter.
        int width = first.Fields.Length;
        int[] used = [.. Enumerable.Range(0, width).Where(i => width <= 2 || table.Any(row => row.HasTextAt(i)))];
        (int key, int? value) = ChooseColumns(first, used, dialect, options);
        return new TableLayout(
            first,
            options.HasHeader ? first.Line + 1 : first.Line,
            key,
            value,
            FewestFields: Math.Max(used.LastOrDefault(), Math.Max(key, value ?? 0)) + 1,
            IgnoredColumns: options is { Key: not null, Value: not null } ? width : 0);
    }

    private static (int Key, int? Value) ChooseColumns(SampleRow first, int[] used, Dialect dialect, ImportOptions options)
    {
        int? key = FindColumn("--key", options.Key, first, options.HasHeader);
        int? value = FindColumn("--value", options.Value, first, options.HasHeader);
        return (key, value, used.Where(column => column != key && column != value).ToArray()) switch
        {
            ({ } k, { } v, _) => (k, v),
            ({ } k, null, []) => (k, null),
            ({ } k, null, [var other]) => (k, other),
            (null, { } v, [var other]) => (other, v),
            (null, not null, []) => throw new CommandException("--value names the only column. Pass --key too."),
            (null, null, [var only]) => (only, null),
            (null, null, [var left, var right]) when options.HasHeader
                && HeaderFinder.IsNamed(first.Fields[left], "value")
                && HeaderFinder.IsNamed(first.Fields[right], "key") => (right, left),
            (null, null, [var left, var right]) => (left, right),
            _ => throw new CommandException(
                $"Line {first.Line} has {first.Fields.Length} columns ({dialect.Name}): {Words.Quote(first.Text)}. "
                + $"Choose two with --key and --value{(options.HasHeader ? ", and pass --no-header if it is data" : "")}."),
        };
    }

    private static int? FindColumn(string flag, string? wanted, SampleRow first, bool hasHeader)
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
