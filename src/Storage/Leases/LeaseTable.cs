using DistCuckoo.Storage.Databases;

namespace DistCuckoo.Storage;

/// <summary>The silos' leases. A shard whose owner has no row here is free.</summary>
internal sealed class LeaseTable(Database database)
{
    public List<LeaseRow> ReadAll() => database.Read(sql => sql.Query(
        "SELECT id, beat, duration_ms, state, address, host, gateways, max_bytes FROM distcuckoo_leases ORDER BY id",
        row => new LeaseRow(
            row.GetInt64(0),
            row.GetInt64(1),
            TimeSpan.FromMilliseconds(row.GetInt64(2)),
            (SiloState)row.GetInt64(3),
            row.GetString(4),
            row.GetString(5),
            row.GetString(6).Split(','),
            row.GetInt64(7))));

    public void Add(LeaseRow lease) => database.Execute(
        "INSERT INTO distcuckoo_leases VALUES ($1, $2, $3, $4, $5, $6, $7, $8)",
        lease.Id,
        lease.Beat,
        (long)lease.Duration.TotalMilliseconds,
        (long)lease.State,
        lease.Address,
        lease.Host,
        string.Join(',', lease.Gateways),
        lease.MaxBytes);

    /// <summary>Returns false if the lease has been ended.</summary>
    public bool Renew(long id) => database.Execute("UPDATE distcuckoo_leases SET beat = beat + 1 WHERE id = $1", id) == 1;

    /// <summary>States only move forward, so a late statement cannot undo a drain.</summary>
    public void Advance(long id, SiloState state) =>
        database.Execute("UPDATE distcuckoo_leases SET state = $2 WHERE id = $1 AND state < $2", id, (long)state);

    /// <summary>Ends another silo's lease, unless it has been renewed since the caller saw <paramref name="beat"/>.</summary>
    public bool Evict(long id, long beat) =>
        database.Execute("DELETE FROM distcuckoo_leases WHERE id = $1 AND beat = $2", id, beat) == 1;

    /// <summary>Ends the caller's own lease, which frees all its shards. It must have stopped serving them.</summary>
    public void Surrender(long id) => database.Execute("DELETE FROM distcuckoo_leases WHERE id = $1", id);
}
