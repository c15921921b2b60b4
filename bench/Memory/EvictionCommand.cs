using System.CommandLine;
using DistCuckoo.Bench.Cluster;
using DistCuckoo.Bench.Cluster.Servers;
using DistCuckoo.Bench.Reporting;

namespace DistCuckoo.Bench.Memory;

/// <summary>A full silo that evicts: its speed, how full it stays, and its hits beside exact LRU's.</summary>
internal sealed class EvictionCommand(int mebibytes, int valueBytes)
{
    private const int Batch = 1000;

    private static readonly TimeSpan Second = TimeSpan.FromSeconds(1);

    private readonly MarkdownTable _report =
        new($"Values of {valueBytes} bytes in {mebibytes} MiB", "Evicting", "Compared with", "Ratio");

    /// <summary>More than can fit.</summary>
    private Dataset Flood => new((mebibytes << 20) / (Dataset.KeyBytes + valueBytes), valueBytes);

    public static Command Create()
    {
        Option<int> limit = ClusterCommand.Number("--mebibytes", "The silo's memory limit.", 64, 8, 1024);
        Option<int> words = ClusterCommand.Number("--words", "The size of a value, in words of 8 bytes.", 4, 1, 4096);
        Option<string[]> only = ClusterCommand.Choice("--only", "What to measure; everything by default.", ["speed", "hits"]);
        var command = new Command("eviction", "A full silo as a cache.") { limit, words, only };
        command.SetAction(async parsed =>
        {
            var run = new EvictionCommand(parsed.GetValue(limit), 8 * parsed.GetValue(words));
            foreach (string part in parsed.GetValue(only) is [_, ..] some ? some : ["speed", "hits"])
            {
                await (part == "speed" ? run.SpeedAsync() : run.HitsAsync());
            }

            Console.WriteLine(run._report);
        });
        return command;
    }

    private DistCuckooServer Limited(params string[] flags) => new() { Flags = ["--max-memory", $"{mebibytes}MiB", .. flags] };

    private async Task SpeedAsync()
    {
        // A silo that only grows never has to snapshot. One that overwrites as much data as the full one holds does.
        await using DistCuckooServer full = Limited("--evict", ""), growing = new(), steady = new();
        Dataset ever = Flood with { Count = int.MaxValue }, held = Flood with { Count = Flood.Count * 4 / 5 };
        (DistCuckooServer Server, Dataset Data)[] sides = [(full, ever), (growing, ever), (steady, held)];
        await Task.WhenAll(sides.Select(async side =>
        {
            await side.Server.StartAsync();
            await LoadGenerator.FillAsync(side.Server, side.Server == steady ? held : Flood);
        }));
        foreach (Workload workload in (Workload[])[Workload.Set, Workload.SetMany with { RoundLengths = 1 }])
        {
            Measurement[] speeds = [new(), new(), new()];
            for (int turn = 0; turn < 9; turn++)
            {
                var load = new LoadGenerator(rounds: 1, 1.25 * Second, warmUp: turn < 3 ? LoadGenerator.WarmUp : TimeSpan.Zero);
                await load.MeasureAsync(sides[turn % 3].Server, workload, sides[turn % 3].Data, speeds[turn % 3]);
            }

            Compare($"{workload.Title}: thousands of keys a second; a silo that grows", speeds[0], speeds[1]);
            Compare("… a silo that overwrites as much data", speeds[0], speeds[2]);
        }

        void Compare(string title, Measurement evicting, Measurement other)
        {
            Add(title, evicting.Rate / 1000, other.Rate / 1000);
            _report.Add("… µs a key in the client / in the silo / disk bytes per byte set", evicting.Costs, other.Costs, "");
        }
    }

    private async Task HitsAsync()
    {
        await using DistCuckooServer server = Limited("--evict", "");
        await server.StartAsync();
        Dataset data = Flood with { Count = 10 * Flood.Count };
        var zipf = new Workload("zipf", "", Callers: 1, Reads: 1, Spread: Spread.Zipf);
        var random = new Random(1);
        int[][] trace = [.. Enumerable.Range(0, 14 * Flood.Count).Select(_ => zipf.Pick(random, data.Count)).Chunk(Batch)];

        // It takes some four requests for each key that fits to fill the cache, and as many again to settle.
        (int warm, int scanAt) = (trace.Length * 10 / 14, trace.Length * 13 / 14);
        int[] hits = new int[trace.Length];
        List<ClusterStatus> samples = [];
        for (int i = 0; i < trace.Length; i++)
        {
            if (i == scanAt)
            {
                await server.Client.ScanAsync().CountAsync();
            }

            hits[i] = await ReadThroughAsync(server.Client, data, trace[i]);
            if (i >= warm && i % (1 + (trace.Length / 500)) == 0)
            {
                samples.Add(await server.Client.Admin.GetStatusAsync());
            }
        }

        var lru = new ExactLru((int)samples.Average(status => status.Count));
        int[] lruHits = Array.ConvertAll(trace, lru.Serve);
        AddHits("Percent of hits on Zipf keys; exact LRU with as many entries", warm..scanAt);
        AddHits("… just after a scan; LRU without one", scanAt..^1);
        double fewest = samples.Min(status => status.Count);
        Add("Fewest thousands of keys held; the most that would fit", fewest / 1000, await CapacityAsync() / 1000);
        Add("Most MiB held; the limit", samples.Max(status => status.Silos[0].Bytes) / 1048576.0, mebibytes);

        void AddHits(string title, Range part) =>
            Add(title, hits[part].Average() * 100 / Batch, lruHits[part].Average() * 100 / Batch);
    }

    private static async Task<int> ReadThroughAsync(IDistCuckooClient cache, Dataset data, int[] batch)
    {
        byte[][] keys = Array.ConvertAll(batch, index =>
        {
            byte[] key = new byte[Dataset.KeyBytes];
            data.WriteKey(index, key);
            return key;
        });
        byte[]?[] values = await cache.GetManyAsync([.. keys.Select(key => (Key)key)]);
        ReadOnlyMemory<byte> value = new byte[data.ValueBytes];
        await cache.SetManyAsync(
            [.. keys.Where((_, i) => values[i] is null).Select(key => KeyValuePair.Create((Key)key, value))]);
        return values.Count(found => found is not null);
    }

    /// <summary>The most keys that fit without eviction, once a rebuild has made the table as small as it can be.</summary>
    private async Task<double> CapacityAsync()
    {
        await using var server = new DistCuckooServer();
        await server.StartAsync();
        await LoadGenerator.FillAsync(server, Flood);
        await server.Client.Admin.WaitForMaintenanceAsync((await server.Client.Admin.StartRebuildAsync()).Status.Id);
        ClusterStatus status = await server.Client.Admin.GetStatusAsync();
        return (double)status.Count * (mebibytes << 20) / status.Silos[0].Bytes;
    }

    private void Add(string title, double evicting, double other) =>
        _report.Add(title, $"{evicting:#,0.#}", $"{other:#,0.#}", $"{evicting / other:0.00}");
}
