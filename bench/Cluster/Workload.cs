namespace DistCuckoo.Bench.Cluster;

internal enum Spread
{
    Uniform,
    Zipf,
    OneKey,
}

/// <summary>Callers that each make one call after another.</summary>
/// <param name="Id">Its name on the command line.</param>
/// <param name="Title">Its name in the report.</param>
/// <param name="Callers">How many there are.</param>
/// <param name="Reads">The share of calls that read.</param>
/// <param name="Batch">Keys per call; 1 for the single-key methods.</param>
/// <param name="Spread">How keys are chosen.</param>
/// <param name="Data">Its own keys, or null for the main ones.</param>
internal sealed record Workload(
    string Id, string Title, int Callers, double Reads, int Batch = 1, Spread Spread = Spread.Uniform, Dataset? Data = null)
{
    private const double ZipfExponent = 0.99;

    private static readonly Dataset Kibibyte = new(100_000, 1024);
    private static readonly Dataset Large = new(1_000, 100 * 1024);
    private static readonly Dataset Sessions = new(300_000, 1024, TimeSpan.FromHours(1));

    public static Workload Get { get; } = new("get", "Get, 256 callers", 256, Reads: 1);

    public static Workload GetMany { get; } = new("getmany", "GetMany of 1,000, 8 callers", 8, Reads: 1, Batch: 1000);

    public static Workload Set { get; } = new("set", "Set, 256 callers", 256, Reads: 0);

    /// <summary>Its rounds are long enough to overwrite about every key, so that each pays its share of snapshots.</summary>
    public static Workload SetMany { get; } =
        new("setmany", "SetMany of 1,000, 8 callers", 8, Reads: 0, Batch: 1000) { RoundLengths = 3 };

    public static Workload LoneGet { get; } = new("get1", "Get, 1 caller", 1, Reads: 1);

    public static IReadOnlyList<Workload> Main { get; } = [Get, GetMany, LoneGet, Set, SetMany];

    /// <summary>Its rounds are long enough for every server to snapshot or rewrite its log.</summary>
    public static Workload YcsbA { get; } =
        new("ycsb-a", "YCSB A, 256 callers", 256, Reads: 0.5, Spread: Spread.Zipf, Data: Sessions) { RoundLengths = 4 };

    public static Workload YcsbB { get; } =
        new("ycsb-b", "YCSB B, 256 callers", 256, Reads: 0.95, Spread: Spread.Zipf, Data: Sessions);

    public static Workload Clients { get; } =
        YcsbB with { Id = "clients", Title = "YCSB B, 32 clients with one caller each", Callers = 32, OwnClients = true };

    /// <summary>What a cache or a session store sees: 300,000 values of 1 KiB that expire.</summary>
    public static IReadOnlyList<Workload> Services { get; } =
    [
        YcsbB,
        Clients,
        YcsbA,
        new("set-expiring", "Set of 1 KiB that expires, 256 callers", 256, Reads: 0, Data: Sessions) { RoundLengths = 4 },
    ];

    public static IReadOnlyList<Workload> Plain { get; } =
    [
        .. Main,
        new("zipf95", "95% reads, Zipf keys, 256 callers", 256, Reads: 0.95, Spread: Spread.Zipf),
        new("zipf50", "50% reads, Zipf keys, 256 callers", 256, Reads: 0.5, Spread: Spread.Zipf),
        new("hot", "50% reads, one key, 256 callers", 256, Reads: 0.5, Spread: Spread.OneKey),
        new("get1k", "Get of 1 KiB, 256 callers", 256, Reads: 1, Data: Kibibyte),
        new("set1k", "Set of 1 KiB, 256 callers", 256, Reads: 0, Data: Kibibyte),
        new("get100k", "Get of 100 KiB, 32 callers", 32, Reads: 1, Data: Large),
        new("set100k", "Set of 100 KiB, 32 callers", 32, Reads: 0, Data: Large),
    ];

    public static IReadOnlyList<Workload> All { get; } = [.. Plain, .. Services];

    public int RoundLengths { get; init; } = 1;

    /// <summary>Each caller has a client of its own, as separate processes would.</summary>
    public bool OwnClients { get; init; }

    /// <summary>Zipf ranks come from inverting the continuous distribution, which needs no table.</summary>
    public int Pick(Random random, int count) => Spread switch
    {
        Spread.Uniform => random.Next(count),
        Spread.Zipf => Math.Min(
            count - 1, (int)Math.Pow(
                1 + (random.NextDouble() * (Math.Pow(count + 1, 1 - ZipfExponent) - 1)), 1 / (1 - ZipfExponent)) - 1),
        _ => 0,
    };
}
