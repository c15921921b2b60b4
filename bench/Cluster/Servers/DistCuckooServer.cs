using DistCuckoo.Testing;

namespace DistCuckoo.Bench.Cluster.Servers;

/// <summary>Silos with their default settings, and the SDK with its own.</summary>
internal sealed class DistCuckooServer(int silos = 1, bool onPostgres = false, int? shards = null) : IServer
{
    private readonly TempFolder _folder = new();
    private readonly List<IDistCuckooClient> _ownClients = [];
    private PostgresServer? _postgres;
    private SiloProcess[]? _silos;

    public IDistCuckooClient Client { get; private set; } = null!;

    /// <summary>The settings that are not to be the default ones.</summary>
    public string[] Flags { get; init; } = [];

    public long ResidentBytes => _silos!.Sum(silo => silo.Process.ResidentBytes);

    public Usage Usage => Usage.Of(_silos!.Select(silo => silo.Process.Id));

    public async Task StartAsync()
    {
        if (_silos is null)
        {
            _postgres = onPostgres ? await PostgresServer.StartAsync() : null;
            string store = _postgres is null ? _folder.File("table.db") : await _postgres.CreateDatabaseAsync();
            string[] flags = shards is null ? Flags : ["--shards", $"{shards}", .. Flags];
            _silos = [.. Enumerable.Range(0, silos).Select(_ => new SiloProcess(store, flags))];
        }

        await Task.WhenAll(_silos.Select(silo => silo.Start().WaitUntilReadyAsync()).ToArray());
        Client ??= await DistCuckooClient.ConnectAsync(_silos[0].Gateway);
        await Eventually.True(async () => await Client.Admin.GetStatusAsync() is var status
            && status.Shards.All(shard => shard.State == ShardState.Serving)
            && status.Silos.Max(silo => silo.Shards) - status.Silos.Min(silo => silo.Shards) <= 1);
    }

    public Task StopAsync() => Task.WhenAll(_silos!.Select(silo => silo.Process.TerminateAsync()));

    public Caller NewCaller(Dataset data, int batch) => new SdkCaller(Client, data, batch);

    public async Task<Caller> NewClientAsync(Dataset data)
    {
        _ownClients.Add(await DistCuckooClient.ConnectAsync(_silos![0].Gateway));
        return new SdkCaller(_ownClients[^1], data, batch: 1);
    }

    public async ValueTask DisposeAsync()
    {
        await Task.WhenAll(_ownClients.Select(client => client.DisposeAsync().AsTask()));
        await (Client?.DisposeAsync() ?? default);
        Array.ForEach(_silos ?? [], silo => silo.Dispose());
        await (_postgres?.DisposeAsync() ?? default);
        _folder.Dispose();
    }

    private sealed class SdkCaller : Caller
    {
        private readonly IDistCuckooClient _client;
        private readonly Key[] _keys;
        private readonly KeyValuePair<Key, ReadOnlyMemory<byte>>[] _entries;

        public SdkCaller(IDistCuckooClient client, Dataset data, int batch)
            : base(data, batch)
        {
            _client = client;
            _keys = [.. Keys.Select(key => (Key)key)];
            _entries = [.. _keys.Zip(Values, (key, value) => new KeyValuePair<Key, ReadOnlyMemory<byte>>(key, value))];
        }

        public override async ValueTask ReadAsync()
        {
            if (_keys.Length == 1)
            {
                byte[]? value = await _client.GetAsync(_keys[0]);
                Data.Check(Keys[0], value);
                return;
            }

            byte[]?[] values = await _client.GetManyAsync(_keys);
            for (int i = 0; i < Keys.Length; i++)
            {
                Data.Check(Keys[i], values[i]);
            }
        }

        public override ValueTask WriteAsync() =>
            _keys.Length == 1 ? _client.SetAsync(_keys[0], Values[0], Data.Ttl) : _client.SetManyAsync(_entries, Data.Ttl);
    }
}
