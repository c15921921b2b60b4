using System.Globalization;
using System.Text;
using DistCuckoo.Faults.Checking;

namespace DistCuckoo.Faults.Recording;

/// <summary>An SDK client whose calls go into the history. Any exception that the SDK does not promise ends the run.</summary>
internal sealed class Recorder(string name, IDistCuckooClient client, History history) : IAsyncDisposable
{
    private static readonly TimeSpan WatchPeriod = TimeSpan.FromMilliseconds(10);

    public string Name => name;

    public IDistCuckooClient Client => client;

    /// <summary>If set, it makes the calls in the client's place. Locks are still the client's.</summary>
    public RedisCaller? Redis { get; init; }

    public long FreshValue() => history.FreshValue();

    public Task<Call> GetAsync(string key) => CallAsync(key, new Call(Verb.Get));

    /// <summary>Stores a value that no other write has, padded with leading zeros to <paramref name="bytes"/>.</summary>
    public Task<Call> SetAsync(string key, int bytes = 0) => CallAsync(key, new Call(Verb.Set, FreshValue()), bytes);

    public Task<Call> IncrementAsync(string key) => CallAsync(key, new Call(Verb.Increment, 1));

    public Task<Call> DeleteAsync(string key) => CallAsync(key, new Call(Verb.Delete));

    public async Task<Call> CallAsync(string key, Call call, int bytes = 0)
    {
        call = call with { Caller = name, Start = history.Now };
        try
        {
            call = Redis is not null ? await Redis.SendAsync(key, call)
                : call.Verb == Verb.GetEntry ? Found(call, await client.GetEntryAsync(key))
                : call with { Result = await SendAsync(key, call, bytes) };
        }
        catch (DistCuckooException error)
        {
            Ending ending = error is OutcomeUnknownException ? Ending.Unknown : Ending.Failed;
            call = call with { Ending = ending, Error = error.Message };
        }

        call = call with { End = history.Now };
        history.Add(key, call);
        return call;
    }

    /// <summary>Holds a lock during <paramref name="work"/>, watches it all the while, and returns whether it was lost.</summary>
    public async Task<bool> HoldAsync(string key, TimeSpan lease, Func<Task> work, CancellationToken giveUp = default)
    {
        (TimeSpan asked, bool clocksAgreed) = (history.Now, history.ClocksAgree());
        await using DistCuckooLock held = await client.LockAsync(key, lease, giveUp);
        var hold = new Hold(name, held.FencingToken, asked, history.Now, Trusted: null);
        Task working = work();
        for (bool done = false; !done; await Task.WhenAny(working, Task.Delay(WatchPeriod, history.Clock, default)))
        {
            (done, TimeSpan now) = (working.IsCompleted, history.Now);
            hold = held.Lost.IsCancellationRequested ? hold : hold with { Trusted = now };
            clocksAgreed &= history.ClocksAgree();
        }

        history.Add(key, clocksAgreed ? hold : hold with { Trusted = null });
        await working;
        return held.Lost.IsCancellationRequested;
    }

    public ValueTask DisposeAsync() => client.DisposeAsync();

    private static byte[] Text(long number, int bytes = 0) =>
        Encoding.ASCII.GetBytes(number.ToString(CultureInfo.InvariantCulture).PadLeft(bytes, '0'));

    private static long? Number(byte[]? value) => value is null ? null : long.Parse(value, CultureInfo.InvariantCulture);

    private Call Found(Call call, TableEntry? entry) => call with
    {
        Result = Number(entry?.Value.ToArray()),
        Days = (int)Math.Round((entry?.ExpiresAt - history.Clock.GetUtcNow())?.TotalDays ?? 0),
    };

    private async Task<long?> SendAsync(string key, Call call, int bytes)
    {
        (byte[] value, byte[] expected) = (Text(call.Argument, bytes), Text(call.Expected));
        TimeSpan? ttl = call.Days == 0 ? call.Life : TimeSpan.FromDays(call.Days);
        if (call.Verb == Verb.Set)
        {
            await client.SetAsync(key, value, ttl);
            return null;
        }

        return call.Verb switch
        {
            Verb.Get => Number(await client.GetAsync(key)),
            Verb.GetAndSet => Number(await client.GetAndSetAsync(key, value, ttl)),
            Verb.GetAndDelete => Number(await client.GetAndDeleteAsync(key)),
            Verb.Increment => await client.IncrementAsync(key, call.Argument),
            Verb.IncrementOrCreate => await client.IncrementOrCreateAsync(key, ttl.Value, call.Argument),
            Verb.CompareAndSet => await client.CompareAndSetAsync(key, expected, value, ttl) ? 1 : 0,
            Verb.CompareAndDelete => await client.CompareAndDeleteAsync(key, expected) ? 1 : 0,
            Verb.CompareAndExpire => await client.CompareAndExpireAsync(key, expected, ttl) ? 1 : 0,
            Verb.DeleteByPrefix => await client.DeleteByPrefixAsync(key),
            _ => await client.DeleteAsync(key) ? 1 : 0,
        };
    }
}
