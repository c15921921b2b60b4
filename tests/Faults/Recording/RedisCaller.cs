using System.Collections.Concurrent;
using System.Globalization;
using System.Net.Sockets;
using DistCuckoo.Faults.Checking;
using DistCuckoo.Faults.Rig;

namespace DistCuckoo.Faults.Recording;

/// <summary>Makes calls through the silos' Redis ports, and fails with the SDK's exceptions. It never resends.</summary>
internal sealed class RedisCaller(IReadOnlyList<HostedSilo> silos) : IDisposable
{
    public const string Name = "redis";

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    private readonly ConcurrentQueue<RespClient> _idle = [];
    private int _dials;

    public async Task<Call> SendAsync(string key, Call call)
    {
        (string value, string expected) = ($"{call.Argument}", $"{call.Expected}");
        string[] ttl = call.Days == 0 ? [] : ["EX", $"{TimeSpan.FromDays(call.Days).TotalSeconds}"];
        string reply = await ExchangeAsync(isRead: call.Verb is Verb.Get or Verb.GetEntry, call.Verb switch
        {
            Verb.Get => [["GET", key]],
            Verb.GetEntry => [["MULTI"], ["TTL", key], ["GET", key], ["EXEC"]],
            Verb.Set => [["SET", key, value, .. ttl]],
            Verb.CompareAndSet => [["SET", key, value, "IFEQ", expected, .. ttl]],
            Verb.CompareAndExpire => [["SET", key, expected, "IFEQ", expected, .. ttl]],
            Verb.CompareAndDelete => [["DELEX", key, "IFEQ", expected]],
            Verb.GetAndSet => [["SET", key, value, "GET", .. ttl]],
            Verb.GetAndDelete => [["GETDEL", key]],
            Verb.Increment => [["INCRBY", key, value]],
            Verb.IncrementOrCreate => [["MULTI"], ["SET", key, "0", "NX", .. ttl], ["INCRBY", key, value], ["EXEC"]],
            _ => [["DEL", key]],
        });
        string[] words = reply.Split(' ');
        return call.Verb switch
        {
            Verb.Set => call,
            Verb.CompareAndSet or Verb.CompareAndExpire => call with { Result = reply == "+OK" ? 1 : 0 },
            Verb.GetEntry => call with
            {
                Result = Number(words[^1]),
                Days = (int)Math.Round(TimeSpan.FromSeconds(Number(words[1]).Value).TotalDays),
            },
            _ => call with { Result = Number(words[^1]) },
        };
    }

    public void Dispose() => _idle.ToList().ForEach(client => client.Dispose());

    private static long? Number(string word) =>
        word == "$-1" ? null : long.Parse(word.TrimStart(':'), CultureInfo.InvariantCulture);

    /// <summary>Returns the last command's reply.</summary>
    private async Task<string> ExchangeAsync(bool isRead, string[][] commands)
    {
        RespClient client = _idle.TryDequeue(out RespClient? idle) ? idle : await DialAsync();
        string reply;
        try
        {
            reply = (await client.PipelineAsync(commands).WaitAsync(Patience))[^1];
            _idle.Enqueue(client);
        }
        catch (Exception error) when (error is IOException or TimeoutException)
        {
            client.Dispose();
            throw isRead ? new ClusterUnavailableException(error.Message) : new OutcomeUnknownException(error.Message);
        }

        return reply.StartsWith("-UNKNOWN", StringComparison.Ordinal) ? throw new OutcomeUnknownException(reply)
            : reply[0] == '-' ? throw new DistCuckooException(reply)
            : reply;
    }

    private async Task<RespClient> DialAsync()
    {
        using var patience = new CancellationTokenSource(Patience);
        try
        {
            HostedSilo silo = silos[Interlocked.Increment(ref _dials) % silos.Count];
            return await RespClient.ConnectAsync(HostedSilo.RedisPort, silo.Host.Address, patience.Token);
        }
        catch (Exception error) when (error is SocketException or OperationCanceledException)
        {
            throw new ClusterUnavailableException(error.Message);
        }
    }
}
