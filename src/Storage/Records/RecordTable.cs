using DistCuckoo.Storage.Databases;

namespace DistCuckoo.Storage;

/// <summary>Gets a record's number and its bytes, which are valid only during the call.</summary>
internal delegate void RecordVisitor(long number, ReadOnlySpan<byte> data);

/// <summary>
/// The shards' logs and snapshots: numbered, checksummed blobs. Every change is conditional on the writer's epoch.
/// </summary>
internal sealed class RecordTable(Database database)
{
    // Reading goes in short steps, since a database cannot reuse space while a query runs.
    private const int BytesPerStep = 8 << 20;
    private const int RecordsPerStep = 512;
    private const int ChunksPerStep = 32;

    private const int RecordsPerInsert = 200;

    /// <summary>
    /// Commits one record for each of several shards in one transaction, and returns which were accepted: not those whose
    /// epoch is over, that do not follow the log's last, or whose place holds other bytes. Repeating a call changes nothing
    /// and gives the same answer, which is how an unknown outcome is settled.
    /// </summary>
    public bool[] Append(IReadOnlyList<LogAppend> appends) =>
        database.Pace.AdmitCommit(appends) is { } cause ? throw database.Failed(cause) : database.Append(appends);

    /// <summary>Stores a chunk of a snapshot of the owned shard or, during a split, of one of its halves.</summary>
    public void AddChunk(ShardClaim own, ShardId shard, SnapshotInfo snapshot, long chunk, ReadOnlyMemory<byte> data)
    {
        long checksum = RecordChecksum.OfChunk(shard, snapshot, chunk, data.Span);
        database.Pace.AdmitChunk(data.Length);
        database.Fenced(own, sql => sql.Execute(
            "INSERT INTO distcuckoo_snapshots VALUES ($1, $2, $3, $4, $5)", shard.Number, snapshot.Id, chunk, checksum, data));
    }

    /// <summary>
    /// Makes a finished snapshot the one that the log starts from, if the store has all its chunks, and the log up to
    /// <paramref name="lastLsn"/>, whose changes they may hold. A store that failed over meanwhile may have lost either.
    /// </summary>
    public void CommitSnapshot(ShardClaim own, SnapshotInfo snapshot, long lastLsn = 0) => database.Fenced(own, sql =>
    {
        StoredRuns.CheckWhole(sql, own.Shard, snapshot);
        int changed = sql.Execute(
            """
            UPDATE distcuckoo_shards SET snapshot = $2, snapshot_lsn = $3, snapshot_chunks = $4
            WHERE id = $1 AND last_lsn >= $5
            """,
            own.Shard.Number,
            snapshot.Id,
            snapshot.Lsn,
            snapshot.Chunks,
            Math.Max(lastLsn, snapshot.Lsn));
        return changed == 1 ? changed : throw new FencedException(own.Shard);
    });

    /// <summary>Replaces all that is stored of the shard by a finished snapshot and the one record after it.</summary>
    public void Reinstate(ShardClaim own, SnapshotInfo snapshot, LogAppend last) => database.Fenced(own, sql =>
    {
        StoredRuns.CheckWhole(sql, own.Shard, snapshot);
        sql.Execute("DELETE FROM distcuckoo_log WHERE shard = $1 AND lsn >= $2", own.Shard.Number, last.Lsn);
        sql.Execute("INSERT INTO distcuckoo_log VALUES ($1, $2, $3, $4)", own.Shard.Number, last.Lsn, last.Checksum, last.Data);
        return sql.Execute(
            """
            UPDATE distcuckoo_shards
            SET snapshot = $2, snapshot_lsn = $3, snapshot_chunks = $4, last_lsn = $5, key_count = $6, bytes = $7 WHERE id = $1
            """,
            own.Shard.Number,
            snapshot.Id,
            snapshot.Lsn,
            snapshot.Chunks,
            last.Lsn,
            last.KeyCount,
            last.Bytes);
    });

    /// <summary>Returns null if there is no such record, as after a snapshot.</summary>
    public long? ReadChecksum(ShardId shard, long lsn) => database.Read(sql => sql.Query(
        "SELECT checksum FROM distcuckoo_log WHERE shard = $1 AND lsn = $2", row => (long?)row.GetInt64(0), shard.Number, lsn))
        .SingleOrDefault();

    /// <summary>
    /// Stores log records for the halves of the owned shard, ahead of the split that makes them count. Many share a
    /// statement: at a round trip each, the halves would never catch up with a busy parent.
    /// </summary>
    public void StageLog(ShardClaim own, IReadOnlyList<(ShardId Shard, long Lsn, byte[] Data)> records) => database.Fenced(
        own,
        sql => records.Chunk(RecordsPerInsert).Sum(rows => sql.Execute(
            "INSERT INTO distcuckoo_log VALUES " + string.Join(
                ", ", Enumerable.Range(1, 4 * rows.Length).Chunk(4).Select(row => $"(${string.Join(", $", row)})")),
            [
                .. rows.SelectMany(row => new object[]
                {
                    row.Shard.Number, row.Lsn, RecordChecksum.OfLog(row.Shard, row.Lsn, row.Data), row.Data,
                }),
            ])));

    /// <summary>Deletes every snapshot of the shard but <paramref name="kept"/> and the one that its row names.</summary>
    public void DropOtherSnapshots(ShardClaim own, SnapshotInfo kept) =>
        Sweeper.DeleteSnapshots(database, own, own.Shard, kept.Id);

    /// <inheritdoc cref="LogTrimmer.Trim"/>
    public void TrimLogs(IEnumerable<ShardClaim> owned) => LogTrimmer.Trim(database, owned);

    /// <summary>
    /// Deletes what the shard no longer needs: the log before its snapshot, other snapshots, what a failed split left for
    /// its halves, and the data of the shards that it was split from. No snapshot or split of it may be under way.
    /// </summary>
    public void Sweep(ShardClaim own) => Sweeper.Sweep(database, own);

    /// <exception cref="DamageException">A chunk is missing or was changed.</exception>
    public void ReadSnapshot(ShardId shard, SnapshotInfo snapshot, RecordVisitor visit, Action? between = null) => ReadRun(
        shard,
        "snapshot chunk",
        """
        SELECT chunk, checksum, data FROM distcuckoo_snapshots
        WHERE chunk BETWEEN $1 AND $2 AND shard = $3 AND snapshot = $4 ORDER BY chunk
        """,
        [shard.Number, snapshot.Id],
        (1, snapshot.Chunks, ChunksPerStep),
        (chunk, data) => RecordChecksum.OfChunk(shard, snapshot, chunk, data),
        visit,
        between);

    /// <exception cref="DamageException">A record is missing or was changed.</exception>
    public void ReadLog(ShardId shard, long afterLsn, long lastLsn, RecordVisitor visit, Action? between = null) => ReadRun(
        shard,
        "log record",
        "SELECT lsn, checksum, data FROM distcuckoo_log WHERE lsn BETWEEN $1 AND $2 AND shard = $3 ORDER BY lsn",
        [shard.Number],
        (afterLsn + 1, lastLsn, RecordsPerStep),
        (lsn, data) => RecordChecksum.OfLog(shard, lsn, data),
        visit,
        between);

    /// <summary>Checks that the log does not go on past where the shard's row says that it ends.</summary>
    public void CheckEnd(ShardId shard)
    {
        List<long> beyond = database.Read(sql => sql.Query(
            """
            SELECT lsn FROM distcuckoo_log
            WHERE shard = $1 AND lsn > (SELECT last_lsn FROM distcuckoo_shards WHERE id = $1) LIMIT 1
            """,
            row => row.GetInt64(0),
            shard.Number));
        if (beyond is [var lsn])
        {
            throw new DamageException(shard, $"log record {lsn} lies past the end that its row in distcuckoo_shards gives");
        }
    }

    private void ReadRun(
        ShardId shard,
        string what,
        string query,
        object[] owner,
        (long First, long Last, int Step) run,
        Func<long, ReadOnlySpan<byte>, long> checksumOf,
        RecordVisitor visit,
        Action? between)
    {
        byte[] scratch = [];
        long step = Math.Min(run.Step, ChunksPerStep);
        for (long next = run.First; next <= run.Last; between?.Invoke())
        {
            long end = Math.Min(run.Last, next + step - 1);
            long bytes = 1;
            database.Read(sql => sql.ForEach(
                query,
                row =>
                {
                    if (row.GetInt64(0) == next)
                    {
                        long checksum = row.GetInt64(1);
                        ReadOnlySpan<byte> data = database.ReadBlob(row, 2, ref scratch);
                        Deliver(shard, $"{what} {next}", checksum == checksumOf(next, data), next, data, visit);
                        bytes += data.Length;
                        next++;
                    }
                },
                [next, end, .. owner]));
            if (next <= end)
            {
                throw new DamageException(shard, $"{what} {next} is missing");
            }

            step = Math.Clamp(step * BytesPerStep / bytes, 1, run.Step);
        }
    }

    private static void Deliver(
        ShardId shard, string name, bool intact, long number, ReadOnlySpan<byte> data, RecordVisitor visit)
    {
        try
        {
            visit(number, intact ? data : throw new DamageException(shard, $"{name} does not match its checksum"));
        }
        catch (InvalidDataException error)
        {
            throw new DamageException(shard, $"{name} does not parse: {error.Message}");
        }
    }
}
