using DistCuckoo.Bench.Cluster.Servers;

namespace DistCuckoo.Bench.Cluster;

/// <summary>Everyone who takes part.</summary>
/// <param name="keys">How many keys the speeds are measured on. Memory is measured from a fifth of that to double.</param>
/// <param name="connections">How many multiplexers the peers' batches are spread over.</param>
internal sealed class Field(int keys, int connections)
{
    public int Keys => keys;

    public int FewKeys => keys / 5;

    public int ManyKeys => keys * 2;

    public int TenfoldKeys => keys * 10;

    public Contender Ours { get; } = new("sqlite", "DistCuckoo", () => new DistCuckooServer())
    {
        MeasuresMemory = true,
        MeasuresRestart = true,
    };

    public Contender Orleans { get; } = new("orleans", "Empty Orleans call", () => new EmptyOrleansServer())
    {
        Workloads = [Workload.LoneGet],
    };

    public Contender Redis { get; } = new("redis", "Redis, no log", () => RespServer.Redis(durable: false, connections))
    {
        MeasuresMemory = true,
        MeasuresRestart = true,
    };

    public Contender DurableRedis { get; } =
        new("redis-log", "Redis, fsync always", () => RespServer.Redis(durable: true, connections));

    public Contender RedisPort { get; } =
        new("redis-port", "DistCuckoo's Redis port", () => RespServer.Silo(connections)) { Workloads = Workload.Main };

    public Contender Garnet { get; } = new("garnet", "Garnet, no log", () => RespServer.Garnet(durable: false, connections))
    {
        MeasuresMemory = true,
    };

    public Contender DurableGarnet { get; } =
        new("garnet-log", "Garnet, commit wait", () => RespServer.Garnet(durable: true, connections));

    public Contender OnPostgres { get; } =
        new("postgres", "DistCuckoo on PostgreSQL", () => new DistCuckooServer(onPostgres: true))
        {
            Workloads = Workload.Main,
        };

    public Contender ThreeSilos { get; } =
        new("three", "3 silos on PostgreSQL", () => new DistCuckooServer(3, onPostgres: true)) { Workloads = Workload.Main };

    public Contender Tenfold { get; } =
        new("tenfold", "DistCuckoo, 10× the keys", () => new DistCuckooServer()) { Workloads = Workload.Main };

    public Contender Shards256 { get; } =
        new("shards256", "256 shards", () => new DistCuckooServer(shards: 256)) { Workloads = Workload.Main };

    public Contender Shards2048 { get; } =
        new("shards2048", "2,048 shards", () => new DistCuckooServer(shards: 2048)) { Workloads = Workload.Main };

    public Contender Postgres256 { get; } =
        new("postgres256", "256 shards on PostgreSQL", () => new DistCuckooServer(onPostgres: true, shards: 256))
        {
            Workloads = [Workload.Set, Workload.SetMany],
        };

    public Contender Services { get; } =
        new("services", "DistCuckoo, expiring values", () => new DistCuckooServer()) { Workloads = Workload.Services };

    public Contender RewritingRedis { get; } =
        new("redis-rewrite", "Redis, fsync always and rewrites", () => RespServer.Redis(true, connections, rewrites: true))
        {
            Workloads = Workload.Services,
        };

    public Contender OneShard { get; } =
        new("one-shard", "One shard", () => new DistCuckooServer(shards: 1)) { Workloads = [], MeasuresSplit = true };

    public Contender Expiring { get; } = WithExpiries("sqlite-expiring", "DistCuckoo", () => new DistCuckooServer());

    public Contender ExpiringRedis { get; } =
        WithExpiries("redis-expiring", "Redis", () => RespServer.Redis(durable: false, connections));

    public Contender ExpiringGarnet { get; } =
        WithExpiries("garnet-expiring", "Garnet", () => RespServer.Garnet(durable: false, connections));

    public Contender[] All =>
    [
        Ours, Shards256, Shards2048, Orleans, Redis, DurableRedis, Garnet, DurableGarnet, OnPostgres, Postgres256, ThreeSilos,
        RedisPort, Services, RewritingRedis, OneShard, Expiring, ExpiringRedis, ExpiringGarnet, Tenfold,
    ];

    private static Contender WithExpiries(string id, string title, Func<IServer> create) =>
        new(id, $"{title}, every key expiring", create) { Workloads = [], MeasuresMemory = true, Ttl = TimeSpan.FromHours(1) };
}
