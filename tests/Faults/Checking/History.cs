using System.Collections.Concurrent;
using System.Diagnostics;

namespace DistCuckoo.Faults.Checking;

/// <summary>Every call of every client, by key, on one monotonic clock.</summary>
internal sealed class History
{
    private const int CallsShown = 15;

    private readonly Stopwatch _clock = Stopwatch.StartNew();
    private readonly ConcurrentDictionary<string, ConcurrentQueue<Call>> _calls = new();

    public TimeSpan Now => _clock.Elapsed;

    public ICollection<string> Keys => _calls.Keys;

    public IEnumerable<Call> Calls => _calls.SelectMany(pair => pair.Value);

    public void Add(string key, Call call) => _calls.GetOrAdd(key, _ => new()).Enqueue(call);

    /// <summary>Describes each key that is not linearizable. No call may be under way.</summary>
    public List<string> FindViolations() => [.. _calls.Select(pair => Judge(pair.Key, pair.Value)).OfType<string>()];

    private static string? Judge(string key, IEnumerable<Call> calls)
    {
        if (Linearizability.FindViolation(calls) is not { } culprit)
        {
            return null;
        }

        Call[] earlier = [.. calls.Where(call => call.Start <= culprit.End).OrderBy(call => call.End)];
        IEnumerable<string> lines = earlier
            .Where((call, index) => index >= earlier.Length - CallsShown || call.Ending == Ending.Unknown || call == culprit)
            .Select(call => $"\n{(call == culprit ? "=>" : "  ")}{call}");
        return $"Key {key} is not linearizable: no order explains the marked call.{string.Concat(lines)}";
    }
}
