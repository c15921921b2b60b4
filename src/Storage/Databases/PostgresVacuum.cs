using Npgsql;

namespace DistCuckoo.Storage.Databases;

/// <summary>
/// Vacuums the store's tables in step with what is written to them. Autovacuum looks once a minute, in which a busy silo
/// replaces small data a hundred times over.
/// </summary>
internal sealed class PostgresVacuum(Database database, PostgresServers servers)
{
    /// <summary>A vacuum reads whole indexes, so it waits for this much, and for a share of the live data.</summary>
    private const long LeastBytes = 8 << 20;
    private const int LivePerWritten = 4;

    /// <summary>About what a record's row, its index entry and the new version of its shard's row take.</summary>
    private const int RowBytes = 200;

    private const int TimeoutSeconds = 3600;

    // Rows are kept for any transaction that has written, and for snapshots in this database or on a standby.
    private const string Survey =
        """
        SELECT (SELECT COALESCE(SUM(bytes), 0)::bigint FROM distcuckoo_shards), (SELECT COUNT(*) FROM distcuckoo_leases),
            pg_total_relation_size('distcuckoo_log') + pg_total_relation_size('distcuckoo_snapshots'),
            COALESCE(oldest.id::text, ''), COALESCE(oldest.pid, 0)
        FROM (SELECT) one LEFT JOIN (
            SELECT id, pid FROM pg_stat_activity a, LATERAL (VALUES (backend_xid, 0), (backend_xmin, 1)) held(id, rank)
            WHERE id IS NOT NULL AND usesysid IS NOT NULL AND pid NOT IN (SELECT pid FROM pg_stat_progress_vacuum)
                AND (rank = 0 OR datname IS NULL OR datname = current_database())
            ORDER BY age(id) DESC, rank LIMIT 1) oldest ON true
        """;

    private long _written;
    private long _writtenAtLook;
    private long _writtenAtVacuum;

    /// <summary>From when the oldest transaction was first seen to be the oldest.</summary>
    private Sizes? _since;

    public void NoteWritten(IReadOnlyList<LogAppend> appends) =>
        Interlocked.Add(ref _written, appends.Sum(append => (long)append.Data.Length + RowBytes));

    public void Run(CancellationToken stopping)
    {
        long written = Interlocked.Read(ref _written);
        if (written - _writtenAtLook < LeastBytes / LivePerWritten && database.Pace.Cause is null)
        {
            return;
        }

        _writtenAtLook = written;
        Sizes now = database.Read(sql => sql.Query(
            Survey, row => new Sizes(row.GetInt64(0), row.GetInt64(1), row.GetInt64(2), row.GetString(3), row.GetInt32(4))))[0];
        bool isPinned = now.Oldest != "" && now.Oldest == _since?.Oldest;
        _since = isPinned ? _since! : now;
        long waste = now.Stored - _since.Stored - (2 * Math.Max(0, now.Live - _since.Live));
        database.Pace.Cause = waste > Math.Max(database.Pace.Allowance, _since.Stored)
            ? $"writes are held back, because it cannot reuse {waste >> 20} MiB while the transaction of its process "
                + $"{now.Process}, such as a backup's, stays open"
            : null;

        // The other silos are taken to write as much as this one.
        if (!isPinned && (written - _writtenAtVacuum) * Math.Max(1, now.Silos) > Math.Max(LeastBytes, now.Live / LivePerWritten))
        {
            _writtenAtVacuum = written;
            Vacuum(cutFiles: now.Stored > (8 * now.Live) + database.Pace.Allowance, stopping);
        }
    }

    /// <summary>Cutting a file stops commits for a moment, and is in vain while it would grow again.</summary>
    private void Vacuum(bool cutFiles, CancellationToken stopping) => servers.Use(
        connection =>
        {
            using var command = new NpgsqlCommand(
                $"VACUUM (SKIP_LOCKED, TRUNCATE {cutFiles}) distcuckoo_log, distcuckoo_snapshots, distcuckoo_shards", connection);
            command.CommandTimeout = TimeoutSeconds;
            return command.ExecuteNonQueryAsync(stopping).GetAwaiter().GetResult();
        },
        mayRepeat: () => true);

    private sealed record Sizes(long Live, long Silos, long Stored, string Oldest, int Process);
}
