namespace DistCuckoo.Cluster.Tests;

/// <summary>
/// Callers that each own some keys, so that every answer has exactly one right value. Any failed call fails the test.
/// </summary>
internal sealed class Traffic
{
    private const int Callers = 8;
    private const int KeysEach = 64;

    private readonly IDistCuckooClient _table;
    private readonly Task _callers;
    private volatile bool _stopped;
    private long _rounds;

    public Traffic(IDistCuckooClient table)
    {
        _table = table;
        _callers = Task.WhenAll(Enumerable.Range(0, Callers).Select(caller => Task.Run(() => CallAsync(caller))));
    }

    /// <summary>
    /// Lets the callers do some more rounds, so that the test covers the time after its last step, then stops them.
    /// </summary>
    public async Task StopAsync()
    {
        long enough = Interlocked.Read(ref _rounds) + 100;
        await Eventually.True(() => _callers.IsCompleted || Interlocked.Read(ref _rounds) > enough);
        _stopped = true;
        await _callers;
    }

    private async Task CallAsync(int caller)
    {
        var random = new Random(caller);
        long[] counters = new long[KeysEach];
        string[] values = new string[KeysEach];
        try
        {
            while (!_stopped)
            {
                int i = random.Next(KeysEach);
                string key = $"traffic/{caller}/{i}";
                Assert.Equal(++counters[i], await _table.IncrementAsync($"{key}/counter"));
                Assert.Equal(values[i], Text(await _table.GetAsync(key)));
                if (random.Next(4) == 0)
                {
                    Assert.Equal(values[i] is not null, await _table.DeleteAsync(key));
                    values[i] = null;
                }
                else
                {
                    await _table.SetAsync(key, Bytes(values[i] = new string('v', random.Next(200)) + counters[i]));
                }

                Interlocked.Increment(ref _rounds);
                await Task.Delay(1);
            }
        }
        finally
        {
            _stopped = true;
        }
    }
}
