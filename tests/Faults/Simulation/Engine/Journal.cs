namespace DistCuckoo.Faults.Simulation.Engine;

/// <summary>What happened in one run, in words: the faults, the silos' logs and, if asked for, every message.</summary>
internal sealed class Journal(Scheduler scheduler, bool isDetailed)
{
    private readonly List<(TimeSpan At, object Who, string What)> _entries = [];

    /// <summary>How many faults of each kind have struck.</summary>
    public SortedDictionary<string, int> Faults { get; } = new(StringComparer.Ordinal);

    /// <summary>Null unless every message is wanted, so that <c>Details?.Note(...)</c> costs nothing otherwise.</summary>
    public Journal? Details => isDetailed ? this : null;

    public IEnumerable<string> Lines => _entries.Select(entry => $"{entry.At.TotalSeconds,9:0.0000} {entry.Who,-9} {entry.What}");

    public void Note(object who, string what) => _entries.Add((scheduler.Now, who, what));

    public void Fault(string kind, object who, string what)
    {
        Faults[kind] = Faults.GetValueOrDefault(kind) + 1;
        Note(who, $"** {kind}: {what}");
    }
}
