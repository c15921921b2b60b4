using DistCuckoo.Faults.Checking;

namespace DistCuckoo.Faults.Recording;

/// <summary>The traffic under the faults: each client works on every one of a few hot keys, so calls contend.</summary>
internal sealed class Workload(IReadOnlyList<Recorder> clients, IEnumerable<Func<string>> keyMakers, int seed)
{
    /// <summary>Each write of unknown outcome doubles the checker's work, so a key is retired after a few.</summary>
    private const int DoubtsPerKey = 3;

    /// <summary>The last value of a retired key is read at the very end, after all the faults that followed it.</summary>
    private const int CallsPerKey = 200;

    private const int LongestPauseMilliseconds = 1000;

    private readonly HotKey[] _keys = [.. keyMakers.Select(make => new HotKey(make))];
    private readonly Random _seeds = new(seed);
    private volatile bool _running;
    private Task _callers = Task.CompletedTask;

    public void Start()
    {
        if (!_running)
        {
            _running = true;
            _callers = Task.WhenAll(
                [.. _keys.SelectMany(key => clients.Select(client => RunAsync(client, key, new(_seeds.Next()))))]);
        }
    }

    /// <summary>Returns once every call has ended.</summary>
    public Task StopAsync()
    {
        _running = false;
        return _callers;
    }

    private async Task RunAsync(Recorder client, HotKey key, Random random)
    {
        while (true)
        {
            await Task.Delay(random.Next(LongestPauseMilliseconds));
            if (!_running)
            {
                return;
            }

            // A burst, so that calls follow each other closely at a low average rate.
            for (int burst = random.Next(10) == 0 ? 4 : 1; burst > 0 && _running; burst--)
            {
                key.Note(await client.CallAsync(key.Name, random.Next(100) switch
                {
                    < 35 => new Call(Verb.Get),
                    < 70 => new Call(Verb.Increment, random.Next(1, 1000)),
                    < 85 => new Call(Verb.CompareAndSet, Recorder.FreshValue(), key.LastSeen),
                    < 95 => new Call(Verb.Set, Recorder.FreshValue()),
                    _ => new Call(Verb.Delete),
                }));
            }
        }
    }

    private sealed class HotKey(Func<string> make)
    {
        private readonly Lock _lock = new();
        private int _calls;
        private int _doubts;

        public string Name { get; private set; } = make();

        /// <summary>What a compare-and-set should expect if it is to succeed often.</summary>
        public long LastSeen { get; private set; }

        public void Note(Call call)
        {
            lock (_lock)
            {
                LastSeen = call.Verb is Verb.Set or Verb.CompareAndSet ? call.Argument : call.Result ?? LastSeen;
                _doubts += call.Ending == Ending.Unknown ? 1 : 0;
                if (++_calls >= CallsPerKey || _doubts >= DoubtsPerKey)
                {
                    (Name, _calls, _doubts) = (make(), 0, 0);
                }
            }
        }
    }
}
