using System.Net.Sockets;
using DistCuckoo.Testing;
using StackExchange.Redis;

namespace DistCuckoo.Bench.Cluster.Servers;

/// <summary>
/// Redis, Garnet or a silo's Redis port, through StackExchange.Redis: shared multiplexers, asynchronous calls, MGET and
/// MSET for batches.
/// </summary>
internal sealed class RespServer(Func<string, string, string[]> commandFor, int connections) : IServer
{
    private const string GarnetVersion = "2.2.13";

    private readonly TempFolder _folder = new();
    private readonly int _port = FreePort.Next();
    private readonly List<ConnectionMultiplexer> _ownClients = [];
    private ChildProcess? _process;
    private ConnectionMultiplexer[] _multiplexers = [];
    private int _callers;

    public long ResidentBytes => _process!.ResidentBytes;

    public Usage Usage => Usage.Of(_process!.Id);

    /// <summary>
    /// With a log, it syncs before it answers, as DistCuckoo does. Only if it <paramref name="rewrites"/> the log, as it does by
    /// default, does that stay bounded as DistCuckoo's does.
    /// </summary>
    public static RespServer Redis(bool durable, int connections, bool rewrites = false) => new(
        (port, folder) =>
        [
            ChildProcess.Find("redis-server")
                ?? throw new FileNotFoundException("redis-server is not on the PATH. Install it, or see --servers."),
            "--bind", "127.0.0.1", "--port", port, "--dir", folder, "--save", "", "--appendonly", durable ? "yes" : "no",
            "--appendfsync", "always", .. rewrites ? Array.Empty<string>() : ["--auto-aof-rewrite-percentage", "0"],
        ],
        connections);

    /// <summary>One silo on SQLite, with default settings.</summary>
    public static RespServer Silo(int connections) => new(
        (port, _) =>
        [
            "dotnet", Repository.SiloProgram, "--redis-port", port, "--port", $"{FreePort.Next()}",
            "--silo-port", $"{FreePort.Next()}", "--http-port", $"{FreePort.Next()}",
        ],
        connections);

    /// <summary>Its log uses the managed device, because the native one needs a newer C library than Debian 12 has.</summary>
    public static RespServer Garnet(bool durable, int connections) => new(
        (port, folder) =>
        [
            FindGarnet(), "--bind", "127.0.0.1", "--port", port, "--checkpointdir", folder,
            .. durable ? ["--aof", "--aof-commit-wait", "--device-type", "RandomAccess"] : Array.Empty<string>(),
        ],
        connections);

    public async Task StartAsync()
    {
        _process?.Dispose();
        _process = new ChildProcess(commandFor($"{_port}", _folder.Path), folder: _folder.Path);
        await Eventually.True(
            () => _process.HasExited ? throw new InvalidOperationException(_process.Output) : AnswersPingAsync(), seconds: 300);
        _multiplexers = await Task.WhenAll(Enumerable.Range(0, connections).Select(_ => ConnectAsync()));
    }

    /// <summary>Saves a snapshot, which is the form that Redis loads fastest.</summary>
    public async Task StopAsync()
    {
        await _multiplexers[0].GetDatabase().ExecuteAsync("SAVE");
        Array.ForEach(_multiplexers, multiplexer => multiplexer.Dispose());
        await _process!.TerminateAsync();
    }

    /// <summary>Single keys go fastest when they share one multiplexer, and batches when they are spread over several.</summary>
    public Caller NewCaller(Dataset data, int batch) => new RespCaller(
        _multiplexers[batch == 1 ? 0 : Interlocked.Increment(ref _callers) % connections].GetDatabase(), data, batch);

    public async Task<Caller> NewClientAsync(Dataset data)
    {
        _ownClients.Add(await ConnectAsync());
        return new RespCaller(_ownClients[^1].GetDatabase(), data, batch: 1);
    }

    public ValueTask DisposeAsync()
    {
        _ownClients.ForEach(client => client.Dispose());
        Array.ForEach(_multiplexers, multiplexer => multiplexer.Dispose());
        _process?.Dispose();
        _folder.Dispose();
        return default;
    }

    private static string FindGarnet()
    {
        string tools = Path.Combine(Repository.Root, "artifacts", "tools");
        string garnet = ChildProcess.Find("garnet-server") ?? Path.Combine(tools, "garnet-server");
        if (!File.Exists(garnet))
        {
            ChildProcess.RunAsync(
                "dotnet", "tool", "install", "garnet-server", "--version", GarnetVersion, "--tool-path", tools).Wait();
        }

        return garnet;
    }

    private Task<ConnectionMultiplexer> ConnectAsync() =>
        ConnectionMultiplexer.ConnectAsync($"127.0.0.1:{_port},allowAdmin=true,asyncTimeout=120000,syncTimeout=120000");

    /// <summary>While Redis loads, it answers with an error.</summary>
    private async Task<bool> AnswersPingAsync()
    {
        try
        {
            using var client = new TcpClient();
            await client.ConnectAsync(System.Net.IPAddress.Loopback, _port);
            await client.GetStream().WriteAsync("*1\r\n$4\r\nPING\r\n"u8.ToArray());
            return client.GetStream().ReadByte() == '+';
        }
        catch (Exception error) when (error is SocketException or IOException)
        {
            return false;
        }
    }

    private sealed class RespCaller : Caller
    {
        private readonly IDatabase _database;
        private readonly RedisKey[] _keys;
        private readonly KeyValuePair<RedisKey, RedisValue>[] _entries;

        public RespCaller(IDatabase database, Dataset data, int batch)
            : base(data, batch)
        {
            _database = database;
            _keys = [.. Keys.Select(key => (RedisKey)key)];
            _entries = [.. _keys.Zip(Values, (key, value) => new KeyValuePair<RedisKey, RedisValue>(key, value))];
        }

        public override async ValueTask ReadAsync()
        {
            if (_keys.Length == 1)
            {
                ReadOnlyMemory<byte> value = await _database.StringGetAsync(_keys[0]);
                Data.Check(Keys[0], value.Span);
                return;
            }

            RedisValue[] values = await _database.StringGetAsync(_keys);
            for (int i = 0; i < Keys.Length; i++)
            {
                Data.Check(Keys[i], ((ReadOnlyMemory<byte>)values[i]).Span);
            }
        }

        /// <summary>MSET takes no expiry, so a batch that expires is a pipeline of sets.</summary>
        public override ValueTask WriteAsync() => new(
            _keys.Length == 1 ? SetAsync(_entries[0])
            : Data.Ttl is null ? _database.StringSetAsync(_entries)
            : Task.WhenAll(_entries.Select(SetAsync)));

        private Task<bool> SetAsync(KeyValuePair<RedisKey, RedisValue> entry) =>
            _database.StringSetAsync(entry.Key, entry.Value, Data.Ttl, When.Always);
    }
}
