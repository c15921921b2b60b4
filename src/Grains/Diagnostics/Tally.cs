using System.Collections.Concurrent;
using System.Diagnostics.Metrics;

namespace DistCuckoo.Grains.Diagnostics;

/// <summary>
/// A counter of rare events, by one label. Its known series exist from the start, at 0: an alert on a rise cannot see the
/// step from no series to 1.
/// </summary>
internal sealed class Tally
{
    private readonly ConcurrentDictionary<string, long> _counts;

    public Tally(Meter meter, string name, string unit, string description, string label, IEnumerable<string> known)
    {
        _counts = new(known.Select(value => KeyValuePair.Create(value, 0L)));
        meter.CreateObservableCounter(
            name,
            () => _counts.Select(count => new Measurement<long>(count.Value, KeyValuePair.Create(label, (object?)count.Key))),
            unit,
            description);
    }

    public void Add(string value) => _counts.AddOrUpdate(value, 1, static (_, count) => count + 1);
}
