using System.Globalization;
using System.Net;
using DistCuckoo.Cli.Importing;
using DistCuckoo.Protocol;
using StackExchange.Redis;

namespace DistCuckoo.Cli.Reading;

/// <summary>The strings of a live Redis server, or of every primary of a Redis Cluster, with their expiries.</summary>
internal sealed class RedisSource(ConnectionMultiplexer redis, IServer[] servers, int database) : IAsyncDisposable
{
    private const int PageKeys = 1000;

    /// <summary>How many bytes of values are asked for at once.</summary>
    private const int GroupBytes = 8 * 1024 * 1024;

    private long _keysRead;

    public long KeysRead => Volatile.Read(ref _keysRead);

    /// <summary>How many keys there were at the start.</summary>
    public long Keys { get; private init; }

    public LeftKeys Left { get; } = new();

    /// <summary>They have no lines, and a key may come twice if the server's table shrinks meanwhile.</summary>
    public IEnumerable<Row> Rows => servers.SelectMany(server => Pages(server)).SelectMany(ReadPage);

    public static async Task<RedisSource> ConnectAsync(ConfigurationOptions options)
    {
        ConnectionMultiplexer? redis = null;
        using var log = new StringWriter();
        try
        {
            redis = await ConnectionMultiplexer.ConnectAsync(options, log);
            IServer named = redis.GetServer(options.EndPoints[0]);
            IServer[] servers = named.ServerType == ServerType.Cluster
                ? [.. from node in named.ClusterNodes()!.Nodes where node.Slots.Count > 0 select redis.GetServer(node.EndPoint!)]
                : [named];
            int database = options.DefaultDatabase ?? 0;
            return new RedisSource(redis, servers, database) { Keys = servers.Sum(server => server.DatabaseSize(database)) };
        }
        catch (Exception error) when (error is RedisException or RedisCommandException or RedisTimeoutException)
        {
            redis?.Dispose();
            string said = $"{error} {log}";
            string cause = said.Contains("WRONGPASS") || said.Contains("AUTH failed") ? "it refused the user or the password"
                : said.Contains("NOAUTH") ? $"it needs a password, in the address or in {RedisAddress.PasswordVariable}"
                : redis is not null ? FirstSentence(error)
                : options.Ssl ? "nothing answered there as Redis does over TLS. Its certificate must be for that name and "
                    + "trusted on this machine, and it must ask for none from clients"
                : "nothing answered there as Redis does. For TLS, write rediss://";
            string place = options.EndPoints[0] is DnsEndPoint name ? $"{name.Host}:{name.Port}" : $"{options.EndPoints[0]}";
            throw new CommandException($"Cannot read from Redis at {place}: {cause}.", ExitCode.Failed);
        }
    }

    public ValueTask DisposeAsync() => redis.DisposeAsync();

    /// <summary>The library goes on with pages of its own diagnostics.</summary>
    private static string FirstSentence(Exception error) => error.Message.Split([", ", "; ", ". "], StringSplitOptions.None)[0];

    private static T Wait<T>(Task<T> call)
    {
        try
        {
            return call.GetAwaiter().GetResult();
        }
        catch (Exception error) when (error is RedisException or RedisTimeoutException)
        {
            throw new CommandException($"Reading from Redis failed: {FirstSentence(error)}.", ExitCode.Failed);
        }
    }

    /// <summary>A key that is no string, or has ceased to be one, has no length and no value.</summary>
    private static async Task<T?> IfStringAsync<T>(Task<T> call)
        where T : struct
    {
        try
        {
            return await call;
        }
        catch (RedisServerException error) when (error.Message.StartsWith("WRONGTYPE", StringComparison.Ordinal))
        {
            return null;
        }
    }

    private IEnumerable<byte[][]> Pages(IServer server)
    {
        string cursor = "0";
        do
        {
            RedisResult page = Wait(server.ExecuteAsync(
                database, "SCAN", [cursor, "COUNT", PageKeys.ToString(CultureInfo.InvariantCulture)]));
            cursor = (string)page[0]!;
            yield return (byte[][])page[1]!;
        }
        while (cursor != "0");
    }

    /// <summary>Asks for types and lengths first, to fetch no value that must be left, and to hold few at once.</summary>
    private IEnumerable<Row> ReadPage(byte[][] keys)
    {
        IDatabase source = redis.GetDatabase(database);
        RedisResult[] types = Wait(Task.WhenAll(keys.Select(key => source.ExecuteAsync("TYPE", (RedisKey)key))));
        long?[] lengths = Wait(Task.WhenAll(keys.Select((key, i) =>
            (string?)types[i] == "string" ? IfStringAsync(source.StringLengthAsync(key)) : Task.FromResult<long?>(null))));
        List<Task<Row?>> group = [];
        for (long i = 0, bytes = 0; i < keys.Length; i++)
        {
            if (lengths[i] is { } length && Fits(keys[i], length))
            {
                group.Add(ReadAsync(source, keys[i]));
                bytes += length;
            }
            else if ((string?)types[i] is not ("string" or "none" or null) and var type)
            {
                Left.Add($"of type {type}", keys[i]);
            }

            if (bytes >= GroupBytes || i == keys.Length - 1)
            {
                Row?[] rows = Wait(Task.WhenAll(group));
                foreach (Row row in rows.OfType<Row>().Where(row => Fits(row.Entry.Key, row.Entry.Value.Length)))
                {
                    yield return row;
                }

                (group, bytes) = ([], 0);
            }
        }

        Interlocked.Add(ref _keysRead, keys.Length);
    }

    /// <summary>The time left is counted from here, so that the two machines' clocks need not agree.</summary>
    private static async Task<Row?> ReadAsync(IDatabase source, byte[] key)
    {
        Task<RedisValue?> value = IfStringAsync(source.StringGetAsync(key));
        long left = (long)await source.ExecuteAsync("PTTL", (RedisKey)key);
        DateTimeOffset now = DateTimeOffset.UtcNow;
        DateTimeOffset? expiresAt = left < 0 ? null
            : DateTimeOffset.FromUnixTimeMilliseconds(Math.Min(now.ToUnixTimeMilliseconds() + left, Limits.LatestExpiry));
        return await value is { IsNull: false } found && left >= -1
            ? new Row(Row.NoLine, new TableEntry(key, (byte[])found!, expiresAt))
            : null;
    }

    private bool Fits(Key key, long valueBytes)
    {
        bool fits = SizeLimits.FindProblem(key.Length, (int)Math.Min(valueBytes, int.MaxValue)) is null;
        if (!fits)
        {
            Left.Add("past the limits of 8 KiB a key and 16 MiB a value", key);
        }

        return fits;
    }
}
