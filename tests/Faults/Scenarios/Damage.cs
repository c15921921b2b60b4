using DistCuckoo.Faults.Checking;
using DistCuckoo.Faults.Recording;
using DistCuckoo.Faults.Rig;
using DistCuckoo.Protocol;

namespace DistCuckoo.Faults.Scenarios;

/// <summary>Stored data that is changed or lost, and each of the manual's ways back.</summary>
internal static class Damage
{
    private const string FlipByte = "SET data = set_byte(data, length(data) / 2, get_byte(data, length(data) / 2) # 1)";
    private const string LastRecord = "WHERE shard = :shard AND lsn = (SELECT last_lsn FROM distcuckoo_shards WHERE id = :shard)";
    private const string LastChunk =
        "WHERE shard = :shard AND (snapshot, chunk) = "
        + "(SELECT snapshot, snapshot_chunks FROM distcuckoo_shards WHERE id = :shard)";

    private static readonly Harm ChangedRecord =
        new($"UPDATE distcuckoo_log {FlipByte} {LastRecord}", "log record", "does not match its checksum");

    private static readonly Harm[] Harms =
    [
        ChangedRecord,
        new($"DELETE FROM distcuckoo_log {LastRecord}", "log record", "is missing"),
        new($"UPDATE distcuckoo_snapshots {FlipByte} {LastChunk}", "snapshot chunk", "does not match its checksum"),
        new($"DELETE FROM distcuckoo_snapshots {LastChunk}", "snapshot chunk", "is missing"),
    ];

    /// <summary>Harms four shards of a dead silo, each in another way, and then restores them.</summary>
    public static async Task<string> AtRest(Stage stage)
    {
        await stage.Cluster.SettleAsync(balanced: true);
        ShardId[] shards = await stage.Cluster.ShardsOfAsync(stage.OneOf(stage.Cluster.Silos));
        stage.Random.Shuffle(shards);
        (ShardId Shard, Harm Harm)[] harmed = [.. shards.Zip(Harms)];
        await Task.WhenAll(harmed.Select(item => PrepareAsync(stage, item.Shard)));

        await HarmWhileUnloadedAsync(stage, harmed);
        foreach (ShardId shard in await stage.Store.ShardsAsync())
        {
            await (Array.Find(harmed, item => item.Shard == shard).Harm is { } harm
                ? ExpectRefusalAsync(stage, shard, harm)
                : Expect.Answer(stage.Patient.IncrementAsync(stage.Cluster.NewKeyIn(shard))));
        }

        foreach ((ShardId shard, _) in harmed)
        {
            await stage.Store.ExecuteAsync(Manual.Sql("Restore the records", shard.Number));
        }

        return $"shards {string.Join(", ", harmed.Select(item => item.Shard))}";
    }

    /// <summary>The shard's memory is still right, so its owner mends it: after <c>verify</c>, or when it is stopped.</summary>
    public static async Task<string> UnderLiveShard(Stage stage)
    {
        Target target = await stage.ChooseAsync();
        IDistCuckooAdmin admin = stage.Cluster.Client.Admin;
        Harm harm = stage.OneOf(Harms);
        await PrepareAsync(stage, target.Shard);
        await BackUpAsync(stage, [target.Shard]);
        int seen = target.Owner.Log.Length;
        await harm.DoAsync(stage, target.Shard);

        bool stops = stage.Random.Next(2) == 0;
        await (stops ? target.Owner.TerminateAsync() : admin.VerifyAsync().ToArrayAsync().AsTask());
        Call write = await stage.Patient.IncrementAsync(target.Key);
        if (write.Ending != Ending.Answered && target.Owner.Log[seen..].Contains("ended this silo's lease"))
        {
            // On a starved machine a lease can lapse by itself, and the good copy goes with it.
            await stage.Store.ExecuteAsync(Manual.Sql("Restore the records", target.Shard.Number));
            return await UnderLiveShard(stage);
        }

        await Expect.Answer(Task.FromResult(write));
        await Eventually.True(() => harm.IsNamedBy(target.Owner.Log[seen..], target.Shard));
        if (!stops)
        {
            target.Owner.Kill();
        }

        return $"shard {target.Shard}, {harm}, then {(stops ? "a stop" : "verify")}";
    }

    /// <summary>Empties one damaged shard, and then replaces its lost row. It loses keys on purpose, so it comes last.</summary>
    public static async Task GiveUp(Stage stage)
    {
        Target target = await stage.ChooseAsync();
        IDistCuckooClient client = stage.Patient.Client;
        await client.IncrementAsync(target.Key);
        long others = (await client.Admin.GetStatusAsync()).Shards
            .Where(shard => shard.Id != target.Shard.Number).Sum(shard => shard.Count);

        await HarmWhileUnloadedAsync(stage, [(target.Shard, ChangedRecord)]);
        await ExpectRefusalAsync(stage, target.Shard, ChangedRecord);
        await EmptyAsync();

        // An owner that lived would put its row back from memory.
        var lostRow = new Harm("DELETE FROM distcuckoo_shards WHERE id = :shard", "its row", "is missing");
        Array.ForEach(stage.Cluster.Silos, silo => silo.Kill());
        await lostRow.DoAsync(stage, target.Shard);
        stage.Cluster.StartStopped();
        await ExpectRefusalAsync(stage, target.Shard, lostRow);
        await EmptyAsync();

        async Task<bool> ServesAsync() =>
            (await stage.Patient.GetAsync(stage.Cluster.NewKeyIn(target.Shard))).Ending == Ending.Answered;

        async Task EmptyAsync()
        {
            await stage.Store.ExecuteAsync(Manual.Sql("Give the shard up", target.Shard.Number));
            await stage.Cluster.SettleAsync(balanced: true);
            await Eventually.True(ServesAsync);
            Expect.That(await client.IncrementAsync(target.Key) == 1, "A shard that was given up still has a key.");
            Expect.That(await client.CountAsync() == others + 1, "Giving up one shard changed another.");
        }
    }

    /// <summary>Gives the shard a snapshot with log after it, and no reason to take another soon.</summary>
    public static async Task PrepareAsync(Stage stage, ShardId shard)
    {
        // If a snapshot is slow to show, the churn leaves enough log after it for the next one to be due.
        string longLog = $"distcuckoo_shards WHERE id = {shard} AND {2 << 20} + bytes / 2 <= "
            + "(SELECT SUM(LENGTH(data)) FROM distcuckoo_log WHERE shard = id AND lsn > snapshot_lsn)";
        do
        {
            List<long> old = await stage.Store.QueryAsync<long>(
                $"SELECT snapshot FROM distcuckoo_snapshots WHERE shard = {shard} UNION SELECT 0");
            string isNew = $"snapshot NOT IN ({string.Join(',', old)})";
            await stage.ChurnAsync(
                shard, until: () => stage.Store.HasAsync($"distcuckoo_snapshots WHERE shard = {shard} AND {isNew}"));
            await Eventually.True(
                () => stage.Store.HasAsync($"distcuckoo_shards WHERE id = {shard} AND {isNew}"), Cluster.PatienceSeconds);
        }
        while (await stage.Store.HasAsync(longLog));

        await Expect.Answer(stage.Patient.IncrementAsync(stage.Cluster.NewKeyIn(shard)));
    }

    /// <summary>Kills the shards' owners, and holds the rows so that no successor loads before the harm is done.</summary>
    private static async Task HarmWhileUnloadedAsync(Stage stage, (ShardId Shard, Harm Harm)[] harmed)
    {
        ShardId[] shards = [.. harmed.Select(item => item.Shard)];
        string rows = $"SELECT 1 FROM distcuckoo_shards WHERE id IN ({string.Join(',', shards)}) FOR UPDATE";

        // Without traffic no commit holds one of the rows while it waits for another, which would be a deadlock.
        await stage.Workload.StopAsync();
        await using (await stage.Store.LockAsync(rows))
        {
            HostedSilo?[] owners = await Task.WhenAll(shards.Select(stage.Cluster.OwnerOfAsync));
            Array.ForEach([.. owners.OfType<HostedSilo>().Distinct()], silo => silo.Kill());
            await BackUpAsync(stage, shards);
            await Task.WhenAll(harmed.Select(item => item.Harm.DoAsync(stage, item.Shard)));
        }

        stage.Cluster.StartStopped();
    }

    private static Task<int> BackUpAsync(Stage stage, ShardId[] shards) => stage.Store.ExecuteAsync(
        $"""
        DROP SCHEMA IF EXISTS backup CASCADE;
        CREATE SCHEMA backup;
        CREATE TABLE backup.distcuckoo_log AS SELECT * FROM distcuckoo_log WHERE shard IN ({string.Join(',', shards)});
        CREATE TABLE backup.distcuckoo_snapshots AS SELECT * FROM distcuckoo_snapshots WHERE shard IN ({string.Join(',', shards)})
        """);

    private static async Task ExpectRefusalAsync(Stage stage, ShardId shard, Harm harm)
    {
        Recorder client = stage.Patient;
        string key = stage.Cluster.NewKeyIn(shard);
        foreach (Call call in (Call[])[await client.GetAsync(key), await client.IncrementAsync(key)])
        {
            Expect.That(
                call.Ending != Ending.Answered && harm.IsNamedBy(call.Error, shard),
                $"Shard {shard} should refuse, as {harm}: {call}");
        }
    }

    private sealed record Harm(string Statement, string Part, string Problem)
    {
        public async Task DoAsync(Stage stage, ShardId shard) => Expect.That(
            await stage.Store.ExecuteAsync(Statement.Replace(":shard", $"{shard}", StringComparison.Ordinal)) == 1,
            $"Shard {shard} has no {Part} to harm.");

        public bool IsNamedBy(string message, ShardId shard) =>
            message.Contains($"Shard {shard} is damaged: {Part}") && message.Contains(Problem);

        public override string ToString() => $"{Part} {Problem}";
    }
}
