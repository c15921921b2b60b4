using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Reading;

/// <summary>Where a table's data starts, and what shape its rows have.</summary>
/// <param name="First">The header or, without one, the first row: what the others must match.</param>
/// <param name="FirstDataLine">Rows that start above this line are not data.</param>
/// <param name="Columns">What the columns mean.</param>
/// <param name="FewestFields">A shorter row has lost a field.</param>
/// <param name="MostFields">A longer row has a delimiter that was meant as text, even if nothing follows it.</param>
internal sealed record TableLayout(SampleRow First, long FirstDataLine, Columns Columns, int FewestFields, int MostFields)
{
    /// <summary>Returns null for a file without rows.</summary>
    public static TableLayout? Find(List<SampleRow> rows, Dialect dialect, ImportOptions options, Notes notes)
    {
        if (rows.Count == 0)
        {
            return null;
        }

        bool hasHeader = options.HasHeader != false;
        int top = hasHeader ? HeaderFinder.Find(rows, dialect, options) : 0;
        SampleRow first = rows[top];
        List<SampleRow> table = rows[top..];
        if (top > 0)
        {
            notes.Add($"Left out {Words.Lines(rows[0].Line, rows[top - 1].Line)} as a title: {Words.Quote(rows[0].Text)}.");
        }

        if (options.HasHeader is null)
        {
            notes.Add($"Took line {first.Line} as the header: {Words.Quote(first.Text)}. If it is data, pass --no-header.");
        }

        // Spreadsheets save empty columns too, and some programs end each row with a delimiter.
        int width = first.Fields.Length;
        int[] used = [.. Enumerable.Range(0, width).Where(i => width <= 2 || table.Any(row => row.HasTextAt(i)))];
        var columns = Columns.Choose(first, used, dialect, options, notes);
        int lastRead = Math.Max(columns.Key, columns.Value ?? 0);
        if (options is { Trim: null, Escaped: false } && first.HasSpaceBefore(lastRead)
            && lastRead > 0 && 2 * table.Count(row => row.HasSpaceBefore(lastRead)) > table.Count + (hasHeader ? 1 : 0))
        {
            throw new CommandException(
                $"A space follows the delimiter, as in {Words.Quote(first.Text)}. "
                + "Pass --trim to remove it, --no-trim to keep it, or --format lines if each line is a key.");
        }

        return new TableLayout(
            first,
            hasHeader ? first.Line + 1 : first.Line,
            columns,
            FewestFields: Math.Max(Math.Max(used.LastOrDefault(), lastRead), columns.Expiry ?? 0) + 1,
            MostFields: Math.Max(width, table.Skip(hasHeader ? 1 : 0).Min(row => (int?)row.Fields.Length) ?? 0));
    }
}
