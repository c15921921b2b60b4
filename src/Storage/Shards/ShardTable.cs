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
    /// Begins the next epoch for <paramref name="lease"/>, if the shard is still in the one seen, and is free or already
    /// that lease's. From then on no earlier owner can add to the log.
    /// </summary>
    public ShardClaim? Acquire(ShardId shard, long seenEpoch, long lease) => database.Execute(
        """
        UPDATE distcuckoo_shards SET owner = $3, epoch = epoch + 1
        WHERE id = $1 AND epoch = $2 AND EXISTS (SELECT 1 FROM distcuckoo_leases l WHERE l.id = $3)
            AND (owner = $3 OR NOT EXISTS (SELECT 1 FROM distcuckoo_leases l WHERE l.id = distcuckoo_shards.owner))
        """,
        shard.Number,
        seenEpoch,
        lease) == 1 ? new ShardClaim(shard, seenEpoch + 1) : null;

    /// <summary>Passes a shard that the caller has stopped serving to another lease, or with 0 frees it.</summary>
    public bool HandOver(ShardClaim own, long successor) => database.Execute(
        "UPDATE distcuckoo_shards SET owner = $3, epoch = epoch + 1 WHERE id = $1 AND epoch = $2",
        own.Shard.Number,
        own.Epoch,
        successor) == 1;

    /// <summary>Replaces a shard by its halves, whose snapshots and logs are already stored, all at once or not at all.</summary>
    /// <exception cref="FencedException">The shard has another owner, or its log has gone past the halves'.</exception>
    public void Split(ShardClaim parent, ShardRow lower, ShardRow upper) => database.Transact(sql =>
    {
        foreach (ShardRow half in (ShardRow[])[lower, upper])
        {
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
