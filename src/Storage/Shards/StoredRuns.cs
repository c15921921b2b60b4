using DistCuckoo.Storage.Databases;

namespace DistCuckoo.Storage;

internal static class StoredRuns
{
    /// <summary>
    /// Checks, in the transaction that makes a new copy count, that every row that was stored for it is still there: the
    /// snapshot's chunks, and any log after it up to <paramref name="lastLsn"/>.
    /// </summary>
    /// <exception cref="FencedException">Some are gone.</exception>
    public static void CheckWhole(Sql sql, ShardId shard, SnapshotInfo snapshot, long? lastLsn = null)
    {
        long last = lastLsn ?? snapshot.Lsn;
        (long, long) found = sql.Query(
            """
            SELECT (SELECT COUNT(*) FROM distcuckoo_snapshots WHERE shard = $1 AND snapshot = $2),
                (SELECT COUNT(*) FROM distcuckoo_log WHERE shard = $1 AND lsn > $3 AND lsn <= $4)
            """,
            row => (row.GetInt64(0), row.GetInt64(1)),
            shard.Number,
            snapshot.Id,
            snapshot.Lsn,
            last)[0];
        if (found != (snapshot.Chunks, last - snapshot.Lsn))
        {
            throw new FencedException(shard);
        }
    }
}
