using System.Data.Common;
using DistCuckoo.Storage.Databases;

namespace DistCuckoo.Storage;

/// <summary>The shard map: which shards there are, and who owns each.</summary>
internal sealed class ShardTable(Database database)
{
    private const string Select =
        "SELECT id, owner, epoch, last_lsn, key_count, bytes, snapshot, snapshot_lsn, snapshot_chunks FROM distcuckoo_shards";

    public List<ShardRow> ReadAll() => database.Read(sql => sql.Query(Select, Convert));

    public ShardRow? Read(ShardId shard) =>
        database.Read(sql => sql.Query(Select + " WHERE id = $1", Convert, shard.Number)).SingleOrDefault();

    /// <summary>
    /// Begins an epoch <paramref name="step"/> higher for <paramref name="lease"/>, if the shard is still in the one seen, and
    /// is free or already that lease's. From then on no earlier owner can add to the log.
    /// </summary>
    public ShardClaim? Acquire(ShardId shard, long seenEpoch, long lease, long step = 1) => database.Execute(
        """
        UPDATE distcuckoo_shards SET owner = $3, epoch = epoch + $4
        WHERE id = $1 AND epoch = $2 AND EXISTS (SELECT 1 FROM distcuckoo_leases l WHERE l.id = $3)
            AND (owner = $3 OR NOT EXISTS (SELECT 1 FROM distcuckoo_leases l WHERE l.id = distcuckoo_shards.owner))
        """,
        shard.Number,
        seenEpoch,
        lease,
        step) == 1 ? new ShardClaim(shard, seenEpoch + step) : null;

    /// <summary>Gives a shard back to an epoch that the store has forgotten, if it is still in the one seen.</summary>
    public bool Reclaim(ShardClaim own, long seenEpoch, long lease) => database.Execute(
        """
        UPDATE distcuckoo_shards SET owner = $3, epoch = $4
        WHERE id = $1 AND epoch = $2 AND EXISTS (SELECT 1 FROM distcuckoo_leases l WHERE l.id = $3)
        """,
        own.Shard.Number,
        seenEpoch,
        lease,
        own.Epoch) == 1;

    /// <summary>
    /// Makes a lost row again, unless any row has some of the shard's hashes. Its log ends at <paramref name="lsn"/>, so that
    /// nobody takes the shard for empty.
    /// </summary>
    public bool PutBack(ShardClaim own, long lease, long lsn) => database.Transact(sql =>
        !sql.Query(Select, Convert).Exists(row => row.Id.Covers(own.Shard) || own.Shard.Covers(row.Id))
        && sql.Execute(
            "INSERT INTO distcuckoo_shards (id, owner, epoch, last_lsn) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING",
            own.Shard.Number,
            lease,
            own.Epoch,
            lsn) == 1);

    /// <summary>
    /// Passes a shard that the caller has stopped serving to another lease, or with 0 frees it. Given
    /// <paramref name="lastLsn"/>, it does so only if the stored log ends there.
    /// </summary>
    public bool HandOver(ShardClaim own, long successor, long? lastLsn = null) => database.Execute(
        "UPDATE distcuckoo_shards SET owner = $3, epoch = epoch + 1 WHERE id = $1 AND epoch = $2 AND last_lsn BETWEEN $4 AND $5",
        own.Shard.Number,
        own.Epoch,
        successor,
        lastLsn ?? long.MinValue,
        lastLsn ?? long.MaxValue) == 1;

    /// <summary>Replaces a shard by its halves, whose snapshots and logs are already stored, all at once or not at all.</summary>
    /// <exception cref="FencedException">
    /// The shard has another owner, its log does not end with the halves', or some of what was stored for them is gone.
    /// </exception>
    public void Split(ShardClaim parent, ShardRow lower, ShardRow upper) => database.Transact(sql =>
    {
        foreach (ShardRow half in (ShardRow[])[lower, upper])
        {
            StoredRuns.CheckWhole(sql, half.Id, half.Snapshot, half.LastLsn);
            sql.Execute(
                "INSERT INTO distcuckoo_shards VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9) ON CONFLICT DO NOTHING",
                half.Id.Number,
                half.Owner,
                half.Epoch,
                half.LastLsn,
                half.KeyCount,
                half.Bytes,
                half.Snapshot.Id,
                half.Snapshot.Lsn,
                half.Snapshot.Chunks);
        }

        int removed = sql.Execute(
            "DELETE FROM distcuckoo_shards WHERE id = $1 AND epoch = $2 AND last_lsn = $3",
            parent.Shard.Number,
            parent.Epoch,
            lower.LastLsn);
        return removed == 1 ? removed : throw new FencedException(parent.Shard);
    });

    private static ShardRow Convert(DbDataReader row) => new(
        new ShardId((int)row.GetInt64(0)),
        row.GetInt64(1),
        row.GetInt64(2),
        row.GetInt64(3),
        row.GetInt64(4),
        row.GetInt64(5),
        new SnapshotInfo(row.GetInt64(6), row.GetInt64(7), row.GetInt64(8)));
}
