using Spectre.Console;

namespace DistCuckoo.Cli.Output;

/// <summary>Aligned columns of plain text. A row is one line however narrow the window, so that grep finds it whole.</summary>
internal sealed class TextTable
{
    private readonly Grid _grid = new();

    /// <summary>Columns align right, for numbers, unless their heading starts with '&lt;'.</summary>
    public TextTable(params string[] headings)
    {
        foreach (string heading in headings)
        {
            _grid.AddColumn(new GridColumn { NoWrap = true, Alignment = heading[0] == '<' ? Justify.Left : Justify.Right });
        }

        Add([.. headings.Select(heading => heading.TrimStart('<'))]);
    }

    public void Add(params string[] cells) => _grid.AddRow([.. cells.Select(cell => new Text(SafeText.OfMessage(cell)))]);

    public void Print(Terminal terminal)
    {
        using var text = new StringWriter();
        IAnsiConsole console = AnsiConsole.Create(new AnsiConsoleSettings
        {
            Out = new AnsiConsoleOutput(text),
            Ansi = AnsiSupport.No,
            ColorSystem = ColorSystemSupport.NoColors,
            Enrichment = new ProfileEnrichment { UseDefaultEnrichers = false },
        });
        console.Profile.Width = 1000;
        console.Write(_grid);
        foreach (string line in text.ToString().Split('\n', StringSplitOptions.RemoveEmptyEntries))
        {
            terminal.Print(line.TrimEnd());
        }
    }
}
