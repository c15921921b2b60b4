using System.Diagnostics;
using System.Text;
using DistCuckoo;
using Quickstart;

const int Keys = 1_000_000;
const int BatchSize = 10_000;
const int Callers = 32;

await using LocalSilo silo = await LocalSilo.StartAsync();
await using IDistCuckooClient table = await DistCuckooClient.ConnectAsync(silo.Gateway);
Console.WriteLine($"A silo is serving at {silo.Gateway}, on a SQLite file in a temporary folder.");

// What each key should hold: its number, and how often it has been overwritten.
int[] versions = new int[Keys];
Key KeyOf(int i) => $"user:{i:D11}";
byte[] ValueOf(int i) => Encoding.UTF8.GetBytes($"{i:D16}v{versions[i]:D15}");

var clock = Stopwatch.StartNew();
SortedDictionary<int, (int Hashes, double Least, double Most)> phases = [];
foreach (int[] batch in Enumerable.Range(0, Keys).Chunk(BatchSize))
{
    await table.SetManyAsync([.. batch.Select(i => KeyValuePair.Create(KeyOf(i), (ReadOnlyMemory<byte>)ValueOf(i)))]);
    foreach (ShardStatistics shard in (await table.Admin.GetStatusAsync()).Shards.Where(shard => shard.RebuildProgress is null))
    {
        (_, double least, double most) = phases.GetValueOrDefault(shard.Phase, (0, 1, 0));
        phases[shard.Phase] = (shard.DMax, Math.Min(least, shard.Load), Math.Max(most, shard.Load));
    }
}

Console.WriteLine($"Stored {Keys:N0} keys durably in {clock.Elapsed.TotalSeconds:0.0} s.");
foreach ((int phase, (int hashes, double least, double most)) in phases)
{
    Console.WriteLine($"  While growing: phase {phase}, with {hashes} hashes, at loads from {least:0.000} to {most:0.000}.");
}

Report("Before the rebuild", await table.Admin.GetStatusAsync());

clock.Restart();
MaintenanceStart start = await table.Admin.StartRebuildAsync(load: LocalSilo.Load);
Task<MaintenanceStatus> rebuild = table.Admin.WaitForMaintenanceAsync(start.Status.Id);
int wrong = 0;
long[] calls = await Task.WhenAll(Enumerable.Range(0, Callers).Select(async caller =>
{
    long made = 0;
    for (; !rebuild.IsCompleted; made += 2)
    {
        // Each caller has keys of its own, so it knows exactly what a read must return.
        int i = (Random.Shared.Next(Keys / Callers) * Callers) + caller;
        Check(i, await table.GetAsync(KeyOf(i)));
        versions[i]++;
        await table.SetAsync(KeyOf(i), ValueOf(i));
    }

    return made;
}));
Console.WriteLine(
    $"Rebuilt {(await rebuild).Done.Count} shards, one at a time, in {clock.Elapsed.TotalSeconds:0.0} s, "
    + $"while they served {calls.Sum():N0} reads and writes.");
Report("After the rebuild", await table.Admin.GetStatusAsync());

foreach (int[] batch in Enumerable.Range(0, Keys).Chunk(BatchSize))
{
    foreach ((int i, byte[]? value) in batch.Zip(await table.GetManyAsync([.. batch.Select(KeyOf)])))
    {
        Check(i, value);
    }
}

Console.WriteLine($"Checked all {await table.CountAsync():N0} keys: {wrong} wrong.");
return wrong == 0 ? 0 : 1;

void Check(int i, byte[]? value)
{
    if (!ValueOf(i).AsSpan().SequenceEqual(value))
    {
        Interlocked.Increment(ref wrong);
    }
}

static void Report(string title, ClusterStatus status)
{
    IReadOnlyList<ShardStatistics> shards = status.Shards;
    double bytes = (double)shards.Sum(shard => shard.Bytes) / status.Count;
    double payload = (double)shards.Sum(shard => shard.PayloadBytes) / status.Count;
    Console.WriteLine(
        $"  {title}: load {shards.Min(shard => shard.Load):0.000} to {shards.Max(shard => shard.Load):0.000}, "
        + $"phase {string.Join(" and ", shards.Select(shard => shard.Phase).Distinct().Order())}, "
        + $"{bytes:0.0} bytes per key ({bytes - payload:0.0} beyond keys and values).");
}
