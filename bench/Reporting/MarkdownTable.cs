namespace DistCuckoo.Bench.Reporting;

/// <summary>A table that prints as Markdown, ready to paste into the docs.</summary>
internal sealed class MarkdownTable(params string[] header)
{
    private readonly List<string[]> _rows = [];

    public void Add(params string[] cells)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(cells.Length, header.Length);
        _rows.Add(cells);
    }

    public override string ToString() =>
        Line(header) + string.Concat(Enumerable.Repeat("|---", header.Length)) + "|\n" + string.Concat(_rows.Select(Line));

    private static string Line(string[] cells) => $"| {string.Join(" | ", cells)} |\n";
}
