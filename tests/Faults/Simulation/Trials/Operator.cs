using DistCuckoo.Faults.Recording;

namespace DistCuckoo.Faults.Simulation.Trials;

/// <summary>Gives the faults something to interrupt: splits, rebuilds, snapshots, checks and scans.</summary>
internal sealed class Operator(World world, IDistCuckooClient client)
{
    private const int MostShards = 8;
    private const int FillerBytes = 700 * 1024;

    private static readonly byte[] Filler = new byte[FillerBytes];

    private readonly int _bulkKeys = world.Scheduler.OneOf(20, 150);
    private string? _lastProblem;

    public Task LoadAsync() => BulkKeys.LoadAsync(client, _bulkKeys);

    /// <summary>Does one thing, which may well fail.</summary>
    public async Task ActAsync()
    {
        try
        {
            await world.Scheduler.OneOf(SplitAsync, SplitAsync, RebuildAsync, CauseSnapshotAsync, ScanAsync, VerifyAsync)();
        }
        catch (Exception error) when (error is DistCuckooException and not DamagedDataException
            or ArgumentException or OperationCanceledException)
        {
            // The cluster is down, the shard has been split meanwhile, or a verification's call was lost.
        }
    }

    /// <summary>A scan must return each of the keys that were loaded first exactly once.</summary>
    public async Task ScanAsync()
    {
        List<Key> keys = await client.ScanAsync("bulk").Select(entry => entry.Key).ToListAsync();
        Expect.That(
            keys.Count == _bulkKeys && keys.Distinct().Count() == _bulkKeys,
            $"A scan of {_bulkKeys} keys gave {keys.Count}, of which {keys.Distinct().Count()} differ.");
    }

    /// <summary>No fault here damages anything, so memory and store must agree.</summary>
    public async Task VerifyAsync()
    {
        // The SDK would wait ten minutes for a lost call, and simulating those costs more than all of a seed's faults.
        using var patience = new CancellationTokenSource(TimeSpan.FromSeconds(30), world.Clock);
        await foreach (ShardVerification shard in client.Admin.VerifyAsync(patience.Token))
        {
            Expect.That(shard.Problem?.Contains("damaged") != true || world.Store.Era > 0, $"verify says: {shard.Problem}");
            _lastProblem = shard.Problem ?? _lastProblem;
        }
    }

    /// <summary>Call once the cluster has recovered.</summary>
    public async Task CheckAsync()
    {
        for (int polls = 0; await client.Admin.GetMaintenanceAsync() is { HasEnded: false }; polls++)
        {
            Expect.That(polls < 120, "A rebuild or split does not end.");
            await world.DelayAsync(TimeSpan.FromMilliseconds(250));
        }

        await ScanAsync();
        Expect.That(await BulkKeys.CountWrongAsync(client, _bulkKeys) == 0, "Keys that were loaded first have changed.");
        _lastProblem = null;
        await VerifyAsync();
        Expect.That(_lastProblem is null, $"verify says: {_lastProblem}");
    }

    public async Task SplitAsync()
    {
        var rows = world.Store.Direct.Shards.ReadAll();
        if (rows.Count < MostShards)
        {
            int shard = world.Scheduler.OneOf(rows).Id.Number;
            world.Journal.Note("operator", $"asks to split shard {shard}.");
            await client.Admin.StartSplitAsync(shard);
        }
    }

    /// <summary>A snapshot is due once a shard has stored 2 MiB more than it needs.</summary>
    public async Task CauseSnapshotAsync()
    {
        string key = $"filler{world.Scheduler.Random.Next(100)}";
        world.Journal.Note("operator", $"writes enough to {key} to cause a snapshot.");
        for (int i = 0; i < 3; i++)
        {
            await client.SetAsync(key, Filler);
        }

        await client.DeleteAsync(key);
    }

    private async Task RebuildAsync() => await client.Admin.StartRebuildAsync();
}
