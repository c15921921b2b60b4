using System.Globalization;
using System.Text;
using DistCuckoo.Faults.Checking;

namespace DistCuckoo.Faults.Recording;

/// <summary>An SDK client whose calls go into the history. Any exception that the SDK does not promise ends the run.</summary>
internal sealed class Recorder(string name, IDistCuckooClient client, History history) : IAsyncDisposable
{
    /// <summary>Further apart than any run of increments reaches, so that each stored value tells which write made it.</summary>
    private const long ValueSpacing = 1_000_000;

    private static long _lastValue;

    public string Name => name;

    public IDistCuckooClient Client => client;

    public static long FreshValue() => Interlocked.Add(ref _lastValue, ValueSpacing);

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
            call = call with { Result = await SendAsync(key, call, bytes) };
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

    public ValueTask DisposeAsync() => client.DisposeAsync();

    private static byte[] Text(long number, int bytes = 0) =>
        Encoding.ASCII.GetBytes(number.ToString(CultureInfo.InvariantCulture).PadLeft(bytes, '0'));

    private async Task<long?> SendAsync(string key, Call call, int bytes)
    {
        switch (call.Verb)
        {
            case Verb.Get:
                return await client.GetAsync(key) is { } value ? long.Parse(value, CultureInfo.InvariantCulture) : null;
            case Verb.Set:
                await client.SetAsync(key, Text(call.Argument, bytes));
                return null;
            case Verb.CompareAndSet:
                return await client.CompareAndSetAsync(key, Text(call.Expected), Text(call.Argument)) ? 1 : 0;
            case Verb.Increment:
                return await client.IncrementAsync(key, call.Argument);
            default:
                return await client.DeleteAsync(key) ? 1 : 0;
        }
    }
}
