using DistCuckoo.Bench.Reporting;

namespace DistCuckoo.Bench.Paper;

/// <summary>Several series over the same x values, as a chart and as a table with a column for each.</summary>
internal sealed class Curves(Chart chart, string xName, double[] xs, string format)
{
    private readonly List<(string Name, double[] Ys)> _series = [];

    public void Add(string name, IEnumerable<double> values, bool isReference = false)
    {
        double[] ys = [.. values];
        _series.Add((name, ys));
        if (isReference)
        {
            chart.AddReference(name, xs.Zip(ys));
        }
        else
        {
            chart.Add(name, xs.Zip(ys));
        }
    }

    public MarkdownTable Save(string path)
    {
        chart.Save(path);
        var table = new MarkdownTable([xName, .. _series.Select(series => series.Name)]);
        for (int i = 0; i < xs.Length; i++)
        {
            table.Add([$"{xs[i]:#,0.#}", .. _series.Select(series => series.Ys[i].ToString(format, null))]);
        }

        return table;
    }
}
