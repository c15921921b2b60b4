using ScottPlot;
using ScottPlot.TickGenerators;

namespace DistCuckoo.Bench.Reporting;

/// <summary>A line chart in the docs' style.</summary>
internal sealed class Chart(string title, string xLabel, string yLabel)
{
    private readonly List<(string Name, (double X, double Y)[] Points, bool IsReference)> _lines = [];

    public bool LogX { get; init; }

    public bool LogY { get; init; }

    /// <summary>Adds measured points.</summary>
    public void Add(string name, IEnumerable<(double X, double Y)> points) => _lines.Add((name, [.. points], false));

    /// <summary>Adds a dashed line for a prediction or a limit.</summary>
    public void AddReference(string name, IEnumerable<(double X, double Y)> points) => _lines.Add((name, [.. points], true));

    public void Save(string path)
    {
        using var plot = new Plot();
        plot.Title(title);
        plot.XLabel(xLabel);
        plot.YLabel(yLabel);
        foreach ((string name, (double X, double Y)[] points, bool isReference) in _lines)
        {
            var line = plot.Add.Scatter(points.Select(p => new Coordinates(Scale(p.X, LogX), Scale(p.Y, LogY))).ToArray());
            line.LegendText = name;
            line.LineWidth = 2;
            line.MarkerSize = isReference || points.Length > 30 ? 0 : 7;
            if (isReference)
            {
                line.Color = Colors.Black;
                line.LinePattern = LinePattern.Dashed;
            }
        }

        plot.Axes.AutoScale();
        if (LogX)
        {
            plot.Axes.Bottom.TickGenerator = LogTicks();
        }

        if (LogY)
        {
            plot.Axes.Left.TickGenerator = LogTicks();
        }
        else
        {
            AxisLimits limits = plot.Axes.GetLimits();
            plot.Axes.SetLimitsY(Math.Min(0, limits.Bottom), limits.Top);
        }

        plot.ShowLegend(Edge.Right);
        Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(path))!);
        plot.SavePng(path, 900, 440);
    }

    private static double Scale(double value, bool log) => log ? Math.Log10(value) : value;

    private static NumericAutomatic LogTicks() => new()
    {
        IntegerTicksOnly = true,
        MinorTickGenerator = new LogMinorTickGenerator(),
        LabelFormatter = exponent => $"{Math.Pow(10, exponent):#,0.###}",
    };
}
