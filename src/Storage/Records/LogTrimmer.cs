using DistCuckoo.Storage.Databases;

namespace DistCuckoo.Storage;

/// <summary>
/// Deletes several shards' logs side by side, oldest records first. Records that were committed together share pages, so
/// deleting shard by shard would rewrite each page many times, and scatter the free space over the whole file.
/// </summary>
internal static class LogTrimmer
{
    private const int RecordsPerStep = 512;
    private const int BytesPerStep = 1 << 20;

    /// <summary>A step writes a page of the index for each shard, which is worth it only for this many records.</summary>
    private const int LeastPerShard = 16;

    // The bound is read with the rows that it dooms, so the check needs no lock that could deadlock with a commit.
    private const string DeleteStatement =
        """
        DELETE FROM distcuckoo_log WHERE shard = $1 AND lsn BETWEEN $2 AND $3
        AND lsn <= (SELECT snapshot_lsn FROM distcuckoo_shards WHERE id = $1 AND epoch = $4)
        """;

    /// <summary>Deletes the records that the shards' snapshots have replaced, but for shards whose epoch is over.</summary>
    public static void Trim(Database database, IEnumerable<ShardClaim> owned)
    {
        DeadRun[] runs = [.. owned.SelectMany(own => FindDeadRun(database, own))];
        long steps = (long)Math.Ceiling(Math.Max(
            (double)runs.Sum(run => run.Count) / Math.Max(RecordsPerStep, LeastPerShard * runs.Length),
            (double)runs.Sum(run => run.Count * run.UsualBytes) / BytesPerStep));
        for (long step = 0; step < steps; step++)
        {
            database.Transact(sql => runs.Where(run => run.At(step, steps) < run.At(step + 1, steps)).Sum(run => sql.Execute(
                DeleteStatement, run.Own.Shard.Number, run.At(step, steps), run.At(step + 1, steps) - 1, run.Own.Epoch)));
        }
    }

    private static List<DeadRun> FindDeadRun(Database database, ShardClaim own) => database.Read(sql => sql.Query(
        """
        SELECT oldest, snapshot_lsn + 1 - oldest, (
            SELECT COALESCE(SUM(length(data)) / COUNT(*), 0) FROM distcuckoo_log
            WHERE shard = $1 AND lsn BETWEEN snapshot_lsn - 15 AND snapshot_lsn)
        FROM distcuckoo_shards, (SELECT MIN(lsn) AS oldest FROM distcuckoo_log WHERE shard = $1) AS log
        WHERE id = $1 AND oldest <= snapshot_lsn
        """,
        row => new DeadRun(own, row.GetInt64(0), row.GetInt64(1), row.GetInt64(2)),
        own.Shard.Number));

    private sealed record DeadRun(ShardClaim Own, long First, long Count, long UsualBytes)
    {
        public long At(long step, long steps) => First + (Count * step / steps);
    }
}
