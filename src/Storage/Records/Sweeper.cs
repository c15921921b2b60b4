using DistCuckoo.Storage.Databases;

namespace DistCuckoo.Storage;

/// <summary>
/// Deletes what a shard no longer needs, in steps short enough to keep SQLite's one writer free. Each step first reads where
/// it ends, and then deletes a plain range: with a LIMIT in a subquery, PostgreSQL may run that once for every row.
/// </summary>
internal static class Sweeper
{
    private const int RecordsPerStep = 512;
    private const int ChunksPerStep = 4;

    // The row is asked too, since a store that failed over may have forgotten that the kept snapshot was committed.
    private const string IsUnnamed = "snapshot NOT IN (SELECT s.snapshot FROM distcuckoo_shards s WHERE s.id = $1)";

    /// <inheritdoc cref="RecordTable.Sweep"/>
    public static void Sweep(Database database, ShardClaim own)
    {
        List<ShardId> gone = own.Shard.Depth < ShardId.MaxDepth ? [own.Shard.Lower, own.Shard.Upper] : [];
        for (ShardId ancestor = own.Shard.Parent; ancestor.Number > 0; ancestor = ancestor.Parent)
        {
            gone.Add(ancestor);
        }

        if (IsClean(database, own, gone))
        {
            return;
        }

        // Waits for any commit of this owner's whose outcome is unknown, so that what is read next is final.
        database.Fenced(own, _ => 0);
        SnapshotInfo snapshot = new ShardTable(database).Read(own.Shard)?.Snapshot ?? throw new FencedException(own.Shard);
        DeleteLog(database, own, own.Shard, snapshot.Lsn);
        DeleteSnapshots(database, own, own.Shard, snapshot.Id);
        foreach (ShardId shard in gone)
        {
            DeleteLog(database, own, shard, long.MaxValue);
            DeleteSnapshots(database, own, shard, kept: 0);
        }
    }

    public static void DeleteSnapshots(Database database, ShardClaim own, ShardId shard, long kept)
    {
        while (database.Read(sql => sql.Query(
            $"SELECT snapshot FROM distcuckoo_snapshots WHERE shard = $1 AND snapshot <> $2 AND {IsUnnamed} ORDER BY 1 LIMIT 1",
            row => row.GetInt64(0),
            shard.Number,
            kept)) is [var snapshot])
        {
            while (EndOfStep(
                database,
                $"SELECT chunk FROM distcuckoo_snapshots WHERE shard = $1 AND snapshot = $2 AND {IsUnnamed}",
                ChunksPerStep,
                shard,
                snapshot) is { } last)
            {
                database.Fenced(own, sql => sql.Execute(
                    $"DELETE FROM distcuckoo_snapshots WHERE shard = $1 AND snapshot = $2 AND chunk <= $3 AND {IsUnnamed}",
                    shard.Number,
                    snapshot,
                    last));
            }
        }
    }

    /// <summary>One query, since a silo that takes over a thousand shards sweeps them all and seldom finds anything.</summary>
    private static bool IsClean(Database database, ShardClaim own, List<ShardId> gone)
    {
        string others = string.Join(", ", gone.Select(shard => shard.Number));
        return database.Read(sql => sql.Number(
            $"""
            SELECT COUNT(*) FROM distcuckoo_shards s WHERE id = $1 AND epoch = $2
                AND COALESCE((SELECT MIN(lsn) FROM distcuckoo_log WHERE shard = $1) > snapshot_lsn, TRUE)
                AND COALESCE((SELECT MIN(c.snapshot) FROM distcuckoo_snapshots c WHERE shard = $1) = s.snapshot, TRUE)
                AND COALESCE((SELECT MAX(c.snapshot) FROM distcuckoo_snapshots c WHERE shard = $1) = s.snapshot, TRUE)
                AND (SELECT MIN(shard) FROM distcuckoo_log WHERE shard IN ({others})) IS NULL
                AND (SELECT MIN(shard) FROM distcuckoo_snapshots WHERE shard IN ({others})) IS NULL
            """,
            own.Shard.Number,
            own.Epoch)) == 1;
    }

    private static void DeleteLog(Database database, ShardClaim own, ShardId shard, long upToLsn)
    {
        const string Doomed = "FROM distcuckoo_log WHERE shard = $1 AND lsn <= $2";
        while (EndOfStep(database, $"SELECT lsn {Doomed}", RecordsPerStep, shard, upToLsn) is { } last)
        {
            database.Fenced(own, sql => sql.Execute($"DELETE {Doomed}", shard.Number, last));
        }
    }

    private static long? EndOfStep(Database database, string numbers, int step, ShardId shard, long bound) =>
        database.Read(sql => sql.Query($"{numbers} ORDER BY 1 LIMIT {step}", row => (long?)row.GetInt64(0), shard.Number, bound))
            .LastOrDefault();
}
