using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Importing;

/// <summary>Counts what an import has stored.</summary>
internal sealed class ImportTally
{
    private readonly SeenKeys _seen = new();
    private long _repeated;
    private long _replaced;
    private long _expired;
    private long _firstLine;
    private long _lastLine;
    private long _emptyKeyLine;
    private Row _firstRepeat;

    public long Rows { get; private set; }

    /// <summary>Counts rows that were stored, of which <paramref name="replaced"/> found their key in the table.</summary>
    public void Add(List<Row> rows, long replaced)
    {
        DateTimeOffset now = DateTimeOffset.UtcNow;
        foreach (Row row in rows)
        {
            _expired += row.Entry.ExpiresAt <= now ? 1 : 0;
            _emptyKeyLine = row.Entry.Key.Length == 0 ? row.Line : _emptyKeyLine;
            if (!_seen.Add(row.Entry.Key.Span) && _repeated++ == 0)
            {
                _firstRepeat = row;
            }
        }

        _firstLine = Rows == 0 ? rows[0].Line : _firstLine;
        _lastLine = rows[^1].Line;
        _replaced += replaced;
        Rows += rows.Count;
    }

    /// <summary>Says what an import that stopped early has left in the table.</summary>
    public string DescribeStored() =>
        Rows == 0 ? "Nothing was stored"
        : _lastLine == Row.NoLine ? $"Stored {Words.Count(Rows - _repeated, "key")}"
        : $"Stored {Words.Count(Rows, "row")}, from {Words.Lines(_firstLine, _lastLine)}";

    /// <summary>For rows from a server, where a key that comes twice is no news.</summary>
    public string DescribeKeys() => $"Imported {Words.Count(Rows - _repeated, "key")}"
        + (_replaced > _repeated ? $", of which the table already had {_replaced - _repeated:N0}." : ".");

    public IEnumerable<string> Describe()
    {
        string distinct = _repeated > 0 ? $" with {Words.Count(Rows - _repeated, "distinct key")}" : "";
        yield return $"Imported {Words.Count(Rows, "row")}{distinct}.";
        if (_repeated > 0)
        {
            yield return $"{Words.Count(_repeated, "row")} repeated an earlier key, and the last value won. "
                + $"The first is {Words.Quote(_firstRepeat.Entry.Key.ToString())} on line {_firstRepeat.Line}.";
        }

        if (_replaced > _repeated)
        {
            yield return $"{Words.Count(_replaced - _repeated, "row")} replaced a key that was already in the table.";
        }

        if (_emptyKeyLine > 0)
        {
            yield return $"Line {_emptyKeyLine} has an empty key, which was stored like any other.";
        }

        if (_expired > 0)
        {
            yield return $"{Words.Count(_expired, "row")} had already expired, which leaves the key absent.";
        }
    }
}
