using DistCuckoo.Faults.Checking;

namespace DistCuckoo.Faults.Recording;

/// <summary>The traffic under the faults: each client works on all of a few hot keys and locks, so calls contend.</summary>
/// <remarks>No key may be the start of another.</remarks>
internal sealed class Workload(IReadOnlyList<Recorder> clients, IEnumerable<Func<string>> keyMakers, int seed, TimeProvider clock)
{
    /// <summary>Each write of unknown outcome doubles the checker's work, so a key is retired after a few.</summary>
    private const int DoubtsPerKey = 3;

    /// <summary>The last value of a retired key is read at the very end, after all the faults that followed it.</summary>
    private const int CallsPerKey = 200;

    private const int LongestPauseMilliseconds = 1000;

    private const int ShardsPerLock = 4;

    /// <summary>Short enough for a failover to lose some locks.</summary>
    private static readonly TimeSpan LockLease = TimeSpan.FromSeconds(2);

    private readonly HotKey[] _keys = [.. keyMakers.Select(make => new HotKey(make))];
    private readonly HotKey[] _locks = [.. keyMakers.Chunk(ShardsPerLock).Select(makers => new HotKey(makers[0]))];
    private readonly Random _seeds = new(seed);
    private volatile bool _running;
    private Task _callers = Task.CompletedTask;

    /// <summary>Further clients, which only read.</summary>
    public IReadOnlyList<Recorder> Readers { get; init; } = [];

    /// <summary>One delete in so many goes by prefix, which searches the whole table.</summary>
    public int DeletesPerSearch { get; init; } = 30;

    public void Start()
    {
        if (!_running)
        {
            _running = true;
            _callers = Task.WhenAll(
            [
                .. _keys.SelectMany(key => clients.Concat(Readers).Select(client => RunAsync(client, key, new(_seeds.Next())))),
                .. _locks.SelectMany(key => clients.Select(client => RunLocksAsync(client, key, new(_seeds.Next())))),
            ]);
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
            await PauseAsync(random.Next(LongestPauseMilliseconds));
            if (!_running)
            {
                return;
            }

            // A burst, so that calls follow each other closely at a low average rate.
            for (int burst = random.Next(10) == 0 ? 4 : 1; burst > 0 && _running; burst--)
            {
                Call call = Readers.Contains(client) ? new(Verb.Get) : Call.AtRandom(random, client.FreshValue, key.LastSeen);
                call = call.Verb == Verb.Delete && random.Next(DeletesPerSearch) == 0 ? new(Verb.DeleteByPrefix) : call;
                key.Note(await client.CallAsync(key.Name, call));
            }
        }
    }

    private async Task RunLocksAsync(Recorder client, HotKey key, Random random)
    {
        while (_running)
        {
            // After a move to a clock that is behind, a dead claim can last for minutes. Such a key is retired.
            using var giveUp = new CancellationTokenSource(2 * LockLease, clock);
            try
            {
                await client.HoldAsync(key.Name, LockLease, Pause, giveUp.Token);
                key.Count(inDoubt: false);
            }
            catch (Exception error) when (error is DistCuckooException or OperationCanceledException)
            {
                key.Count(inDoubt: error is OperationCanceledException);
            }

            await Pause();
        }

        Task Pause() => PauseAsync(random.Next(LongestPauseMilliseconds / 2));
    }

    private Task PauseAsync(int milliseconds) => Task.Delay(TimeSpan.FromMilliseconds(milliseconds), clock);

    private sealed class HotKey(Func<string> make)
    {
        private readonly Lock _lock = new();
        private int _calls;
        private int _doubts;

        public string Name { get; private set; } = make();

        /// <summary>What a comparison should expect if it is to succeed often.</summary>
        public long LastSeen { get; private set; }

        public void Note(Call call)
        {
            LastSeen = call.Verb switch
            {
                Verb.Set or Verb.CompareAndSet or Verb.GetAndSet => call.Argument,
                Verb.CompareAndExpire => LastSeen,
                _ => call.Result ?? LastSeen,
            };
            Count(inDoubt: call.Ending == Ending.Unknown);
        }

        public void Count(bool inDoubt)
        {
            lock (_lock)
            {
                _doubts += inDoubt ? 1 : 0;
                if (++_calls >= CallsPerKey || _doubts >= DoubtsPerKey)
                {
                    (Name, _calls, _doubts) = (make(), 0, 0);
                }
            }
        }
    }
}
