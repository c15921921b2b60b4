using Spectre.Console;

namespace DistCuckoo.Cli.Output;

/// <summary>Aligned columns of plain text. A row is one line however narrow the window, so that grep finds it whole.</summary>
/// <param name="headings">Columns align right, for numbers, unless their heading starts with '&lt;'.</param>
internal sealed class TextTable(params string[] headings)
{
    private const int UsualWindow = 80;

    private readonly List<string[]> _rows = [[.. headings.Select(heading => heading.TrimStart('<'))]];

    public void Add(params string[] cells) => _rows.Add(cells);

    public void Print(Terminal terminal)
    {
        string[] roomy = Render(gap: 2);
        Array.ForEach(roomy.All(line => line.Length <= UsualWindow) ? roomy : Render(gap: 1), terminal.Print);
    }

    private string[] Render(int gap)
    {
        var grid = new Grid();
        foreach (string heading in headings)
        {
            Justify side = heading.StartsWith('<') ? Justify.Left : Justify.Right;
            grid.AddColumn(new GridColumn { NoWrap = true, Alignment = side, Padding = new Padding(0, 0, gap, 0) });
        }

        _rows.ForEach(row => grid.AddRow([.. row.Select(cell => new Text(SafeText.OfMessage(cell)))]));
        using var text = new StringWriter();
        IAnsiConsole console = AnsiConsole.Create(new AnsiConsoleSettings
        {
            Out = new AnsiConsoleOutput(text),
            Ansi = AnsiSupport.No,
            ColorSystem = ColorSystemSupport.NoColors,
            Enrichment = new ProfileEnrichment { UseDefaultEnrichers = false },
        });
        console.Profile.Width = 1000;
        console.Profile.Height = 1000;
        console.Write(grid);
        return [.. text.ToString().Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => line.TrimEnd())];
    }
}
