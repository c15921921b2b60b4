using System.Collections.Concurrent;

namespace DistCuckoo.Faults.Checking;

/// <summary>Every call of every client, by key, on one monotonic clock.</summary>
internal sealed class History(TimeProvider clock)
{
    private const int CallsShown = 15;

    /// <summary>Further apart than any run of increments reaches, so that each stored value tells which write made it.</summary>
    private const long ValueSpacing = 1_000_000;

    private readonly long _start = clock.GetTimestamp();
    private readonly ConcurrentDictionary<string, ConcurrentQueue<Hold>> _holds = new();
    private readonly ConcurrentDictionary<string, ConcurrentQueue<Call>> _calls = new();
    private long _lastValue;

    public History()
        : this(TimeProvider.System)
    {
    }

    public TimeProvider Clock => clock;

    public TimeSpan Now => At(clock.GetTimestamp());

    /// <summary>Whether the silos' wall clocks agree just now.</summary>
    public Func<bool> ClocksAgree { get; init; } = () => true;

    public ICollection<string> LockKeys => _holds.Keys;

    public int Holds => _holds.Sum(pair => pair.Value.Count);

    public ICollection<string> Keys => _calls.Keys;

    public IEnumerable<Call> Calls => _calls.SelectMany(pair => pair.Value);

    /// <summary>Places a timestamp from any process of this machine.</summary>
    public TimeSpan At(long timestamp) => clock.GetElapsedTime(_start, timestamp);

    public long FreshValue() => Interlocked.Add(ref _lastValue, ValueSpacing);

    public void Add(string key, Hold hold) => _holds.GetOrAdd(key, _ => new()).Enqueue(hold);

    public void Add(string key, Call call) => _calls.GetOrAdd(key, _ => new()).Enqueue(call);

    /// <summary>Describes each key or lock that broke a promise. No call may be under way.</summary>
    public List<string> FindViolations() =>
    [
        .. _calls.Select(pair => Judge(pair.Key, pair.Value)).OfType<string>(),
        .. _holds.Select(pair => Hold.FindViolation(pair.Value) is { } problem ? $"Lock {pair.Key}: {problem}" : null)
            .OfType<string>(),
    ];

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
