using DistCuckoo.Table;

namespace DistCuckoo;

/// <summary>How a silo hosts the table. All silos of a cluster name the same store.</summary>
public sealed class DistCuckooOptions
{
    /// <summary>Every silo reads all shards' rows twice a second, and every client holds them.</summary>
    internal const int MaxShards = 4096;

    /// <summary>The rest is for the runtime, for maintenance, and for the shards of a silo that fails.</summary>
    private const double DefaultMemoryShare = 0.6;

    /// <summary>What the runtime and one value of the largest size on its way to the store take of a small container.</summary>
    private const long RuntimeBytes = 128L << 20;

    /// <summary>A commit costs a row for each shard that it touches, so even a full silo should have only a few dozen.</summary>
    private const int ShardsOfFullSilo = 32;

    private const long LeastDefaultSplitBytes = 256L << 20;
    private const long MostSplitBytes = 2L << 30;

    private long? _splitKeys;
    private long? _splitBytes;

    /// <summary>A SQLite file, or a PostgreSQL URL or connection string. By default <c>data/distcuckoo.db</c>.</summary>
    public string Store { get; set; } = Path.Combine("data", "distcuckoo.db");

    /// <summary>How many shards a new store starts with. From 1 to 4,096; 16 by default.</summary>
    public int Shards { get; set; } = 16;

    /// <summary>
    /// The memory of this silo's shards past which writes that grow the table are refused. At least 1 MiB; by default 60%
    /// of what .NET finds available, which in a container is three quarters of its limit. A container under 1 GiB gets less:
    /// 48 MiB of 256, and 192 of 512.
    /// </summary>
    public long MaxMemoryBytes { get; set; } = DefaultMemoryOf(GC.GetGCMemoryInfo().TotalAvailableMemoryBytes);

    /// <summary>
    /// Keys per slot in a table that has just been loaded or rebuilt. A higher load saves memory, and takes more hashes and
    /// slower inserts. From 0.5 to 0.999; 0.97 by default. A shard that was rebuilt to another load keeps that one.
    /// </summary>
    public double Load { get; set; } = Limits.DefaultRebuildLoad;

    /// <summary>How keys find their slots: <c>Tuned</c>, the default, or the paper's <c>Advanced</c> or <c>Basic</c>.</summary>
    public InsertionAlgorithm Algorithm { get; set; }

    /// <summary>
    /// The prefixes of the keys that a full silo may evict; the empty one covers every key. Locks are never evicted. A silo
    /// stores its list when it starts, and all silos follow the stored one. So an empty list turns eviction off, and null, the
    /// default, leaves it as it is: off in a new store.
    /// </summary>
    public IReadOnlyList<string>? EvictPrefixes { get; set; }

    /// <summary>
    /// A shard with more keys than this splits by itself. At least 100. By default 4 million, rising with
    /// <see cref="MaxMemoryBytes"/> from 8 GiB on, to 32 million.
    /// </summary>
    public long SplitKeys
    {
        get => _splitKeys ?? (DefaultSplitBytes * 4_000_000 / LeastDefaultSplitBytes);
        set => _splitKeys = value;
    }

    /// <summary>
    /// A shard whose keys and values take more than this splits by itself. From 64 KiB to 2 GiB. By default a 32nd of
    /// <see cref="MaxMemoryBytes"/>, but from 256 MiB to 2 GiB.
    /// </summary>
    public long SplitBytes
    {
        get => _splitBytes ?? DefaultSplitBytes;
        set => _splitBytes = value;
    }

    /// <summary>
    /// How long a silo that has stopped renewing its lease keeps its shards, unless its process has died. From 1 second
    /// to 5 minutes; 5 seconds by default.
    /// </summary>
    public TimeSpan LeaseDuration { get; set; } = TimeSpan.FromSeconds(5);

    /// <summary>
    /// How long a stopping silo goes on serving while others fetch its shards and clients hear of a new silo. From 0 to 1
    /// hour; 25 seconds by default.
    /// </summary>
    public TimeSpan DrainTimeout { get; set; } = TimeSpan.FromSeconds(25);

    /// <summary>A second <c>host:port</c> at which clients may reach this silo's gateway, such as a published port.</summary>
    public string? PublicAddress { get; set; }

    private long DefaultSplitBytes => Math.Clamp(MaxMemoryBytes / ShardsOfFullSilo, LeastDefaultSplitBytes, MostSplitBytes);

    private static long DefaultMemoryOf(long available) =>
        Math.Clamp((available - RuntimeBytes) * 3 / 4, available / 8, (long)(available * DefaultMemoryShare));

    internal IEnumerable<string> FindProblems()
    {
        (bool Valid, string Problem)[] rules =
        [
            (!string.IsNullOrWhiteSpace(Store), "The store must be the path of a SQLite file, or a postgresql:// URL."),
            (Shards is >= 1 and <= MaxShards, $"The number of shards must be from 1 to {MaxShards}."),
            (MaxMemoryBytes >= 1 << 20, "The memory limit must be at least 1 MiB."),
            (Load is >= Limits.LowestRebuildLoad and <= Limits.HighestRebuildLoad, "The load must be from 0.5 to 0.999."),
            (Algorithm is InsertionAlgorithm.Tuned or InsertionAlgorithm.Advanced or InsertionAlgorithm.Basic,
                "The algorithm must be tuned, advanced or basic."),
            (EvictPrefixes is null || EvictPrefixes.All(prefix => prefix is { Length: <= Limits.KeyBytes }),
                "A prefix to evict must not be null, or longer than a key."),
            (SplitKeys >= 100, "The number of keys at which a shard splits must be at least 100."),
            (SplitBytes is >= 64 << 10 and <= MostSplitBytes, "The size at which a shard splits must be from 64 KiB to 2 GiB."),
            (LeaseDuration.TotalSeconds is >= 1 and <= 300, "The lease's duration must be from 1 second to 5 minutes."),
            (DrainTimeout.TotalHours is >= 0 and <= 1, "The drain timeout must be from 0 to 1 hour."),
            (string.IsNullOrEmpty(PublicAddress) || GatewayAddress.TryParse(PublicAddress, out _),
                "The public address must be host:port."),
        ];
        return rules.Where(rule => !rule.Valid).Select(rule => rule.Problem);
    }
}
