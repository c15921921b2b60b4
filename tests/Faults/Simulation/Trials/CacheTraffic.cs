using DistCuckoo.Faults.Checking;
using DistCuckoo.Faults.Recording;
using DistCuckoo.Faults.Simulation.Engine;

namespace DistCuckoo.Faults.Simulation.Trials;

/// <summary>
/// Writes keys that get evicted and keys that expire, each once, and reads them over and over. The checker lets each vanish
/// once, so one that comes back is a violation, and so is one that may not be evicted and goes before its time.
/// </summary>
internal sealed class CacheTraffic(World world, Recorder writer, Recorder reader)
{
    public const string EvictedPrefix = "cache:";
    public const long MemoryBytes = 4 << 20;

    private const int ValueBytes = 200 * 1024;

    /// <summary>A few times what the silos hold, so that reads meet evicted keys and others.</summary>
    private const int KeysRead = 150;

    private const int Readers = 4;

    private readonly Scheduler _dice = world.Scheduler;
    private readonly List<(string Key, Call Set)> _written = [];
    private bool _hasSeenEviction;

    public async Task RunAsync(Task faults)
    {
        await Task.WhenAll([RepeatAsync(WriteAsync), .. Enumerable.Range(0, Readers).Select(_ => RepeatAsync(ReadAsync))]);
        await faults;
        foreach ((string key, Call set) in _written)
        {
            world.History.Add(key, Call.Vanishing(set.Start + (set.Life is { } life && !world.WasSkewed ? life : default)));
        }

        async Task RepeatAsync(Func<Task> call)
        {
            for (TimeSpan end = _dice.Now + TimeSpan.FromMinutes(5); !faults.IsCompleted || !_hasSeenEviction; await call())
            {
                Expect.That(_dice.Now < end, "No key is evicted.");
                await world.DelayAsync(_dice.UpTo(TimeSpan.FromMilliseconds(50)));
            }
        }
    }

    private async Task WriteAsync()
    {
        bool expires = _dice.OneIn(3);
        string key = $"{(expires ? "code:" : EvictedPrefix)}{_written.Count}";

        // Whole milliseconds, with one more for the silo's rounding of its clock.
        TimeSpan? life = expires ? TimeSpan.FromMilliseconds(_dice.Random.Next(10, 2000)) : null;
        var set = new Call(Verb.Set, writer.FreshValue()) { Life = life + TimeSpan.FromMilliseconds(1) };
        _written.Add((key, await writer.CallAsync(key, set, expires ? 0 : ValueBytes) with { Life = life }));
    }

    private async Task ReadAsync()
    {
        if (_written.Count > 0)
        {
            (string key, Call set) = _written[^_dice.Random.Next(1, 1 + Math.Min(_written.Count, KeysRead))];
            Call read = await reader.GetAsync(key);
            _hasSeenEviction |= set is { Ending: Ending.Answered, Life: null }
                && read is { Ending: Ending.Answered, Result: null };
        }
    }
}
