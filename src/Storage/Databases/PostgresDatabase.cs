using System.Data.Common;
using Npgsql;

namespace DistCuckoo.Storage.Databases;

internal sealed class PostgresDatabase : Database
{
    /// <summary>Names the advisory lock under which the tables are created: "dcuckoo" in ASCII.</summary>
    private const long SetUpLock = 0x64_63_75_63_6B_6F_6F;

    // One statement, so a commit is one round trip and holds no lock while it waits for the silo. A repeat still updates
    // the row: only a transaction that writes waits for a synchronous standby.
    private const string AppendStatement =
        """
        WITH offered AS (
            SELECT * FROM unnest($1, $2, $3, $4, $5, $6, $7) AS a(shard, lsn, epoch, key_count, bytes, checksum, data)
        ), advanced AS (
            UPDATE distcuckoo_shards s SET last_lsn = o.lsn, bytes = o.bytes,
                key_count = CASE WHEN s.last_lsn < o.lsn THEN o.key_count ELSE s.key_count END
            FROM offered o WHERE s.id = o.shard AND s.epoch = o.epoch AND s.last_lsn IN (o.lsn - 1, o.lsn)
            RETURNING o.shard
        )
        INSERT INTO distcuckoo_log AS l SELECT shard, lsn, checksum, data FROM offered JOIN advanced USING (shard)
        ON CONFLICT (shard, lsn) DO UPDATE SET checksum = excluded.checksum WHERE l.data = excluded.data
        RETURNING l.shard
        """;

    private static readonly string[] OutageStates = ["25", "40", "53", "55", "57P", "58"];

    private readonly PostgresServers _servers;
    private readonly PostgresVacuum _vacuum;
    private long? _hashSeed;

    public PostgresDatabase(NpgsqlConnectionStringBuilder settings)
    {
        _servers = new PostgresServers(settings);
        _vacuum = new PostgresVacuum(this, _servers);

        // A database server has more room than a silo's own disk, and long transactions are more usual there.
        Pace.Allowance *= 4;
    }

    public override string Name => _servers.Name;

    public override string BlobType => "BYTEA";

    public override string NumberKeyType => "BIGINT";

    public override IEnumerable<string> TuningStatements =>
    [
        // Compressing records costs more time than it saves.
        "ALTER TABLE distcuckoo_log ALTER data SET STORAGE EXTERNAL",
        "ALTER TABLE distcuckoo_snapshots ALTER data SET STORAGE EXTERNAL",

        // Every commit updates these rows. Room in their pages lets it do so without touching the index.
        "ALTER TABLE distcuckoo_shards SET (fillfactor = 20)",
    ];

    public override T Read<T>(Func<Sql, T> queries) => Use(isOneTransaction: false, queries, Failed);

    public override int Execute(string statement, params object[] arguments) => Read(sql => sql.Execute(statement, arguments));

    public override T Transact<T>(Func<Sql, T> statements) => Use(isOneTransaction: true, statements, Failed);

    public override bool[] Append(IReadOnlyList<LogAppend> appends) => Use(
        isOneTransaction: false,
        sql =>
        {
            // No other statement is prepared. Inside a transaction, the server counts the time that its next message takes
            // to arrive as idle, and a prepared statement's first message is the one that carries a large record.
            sql.Prepares = !_servers.IsBehindPooler;
            HashSet<long> accepted = [];
            sql.ForEach(
                AppendStatement,
                row => accepted.Add(row.GetInt64(0)),
                Column(append => (long)append.Shard.Number),
                Column(append => append.Lsn),
                Column(append => append.Epoch),
                Column(append => append.KeyCount),
                Column(append => append.Bytes),
                Column(append => append.Checksum),
                Column(append => append.Data));
            _vacuum.NoteWritten(appends);
            return Column(append => accepted.Contains(append.Shard.Number));

            T[] Column<T>(Func<LogAppend, T> column) => [.. appends.Select(column)];
        },
        error => !IsOutage(error)
            && (error is PostgresException || appends.Any(append => append.Data.Length >= RejectedException.LargeBytes))
            ? new RejectedException(Failed(error).Message)
            : Failed(error));

    public override void Expect(long hashSeed) => _hashSeed = hashSeed;

    // A query, and not to_regclass, whose cached "no" can outlast the wait for the set-up lock.
    public override bool HasTable(Sql sql, string table) => sql.ForEach(
        "SELECT 1 FROM pg_tables WHERE tablename::text = $1 AND schemaname = ANY (current_schemas(false))", _ => { }, table) > 0;

    public override void ExcludeOtherSetUps(Sql sql) => sql.Execute("SELECT pg_advisory_xact_lock($1)", SetUpLock);

    // Tables in a role's own schema are out of another role's sight, which by default would then make its own in public.
    public override void CheckSetUpIsMeant(Sql sql)
    {
        List<string> schemas = sql.Query(
            """
            SELECT schemaname::text FROM pg_tables, pg_settings s
            WHERE tablename = 'distcuckoo_store' AND s.name = 'search_path' AND s.source = 'default'
                AND current_schema() = 'public'
            """,
            row => row.GetString(0));
        if (schemas is [var schema, ..])
        {
            throw Failed(
                $"it has a store in the schema '{schema}', which is not on this role's search_path. Set search_path to that "
                + "schema to use it, or to public to set up a new store there");
        }
    }

    public override void Reclaim(CancellationToken stopping)
    {
        try
        {
            _vacuum.Run(stopping);
        }
        catch (Exception error) when (error is WrongServerException || PostgresServers.IsLinkFailure(error))
        {
            throw Failed(error);
        }
    }

    public override ReadOnlySpan<byte> ReadBlob(DbDataReader row, int column, ref byte[] scratch)
    {
        using Stream blob = row.GetStream(column);
        int length = (int)blob.Length;
        if (scratch.Length < length)
        {
            scratch = GC.AllocateUninitializedArray<byte>(length + (length / 4));
        }

        blob.ReadExactly(scratch, 0, length);
        return scratch.AsSpan(0, length);
    }

    public override void Dispose() => _servers.Dispose();

    /// <summary>Whether the cause lies not in what was written: no server, no room, a shutdown, a lock.</summary>
    private static bool IsOutage(Exception error) => error is WrongServerException or ObjectDisposedException
        || (error is PostgresException { SqlState: var state }
            && Array.Exists(OutageStates, start => state.StartsWith(start, StringComparison.Ordinal)));

    private StoreException Failed(Exception error) => Failed(PostgresServers.Describe(error));

    private T Use<T>(bool isOneTransaction, Func<PostgresSql, T> work, Func<Exception, StoreException> explain)
    {
        PostgresSql? sql = null;
        try
        {
            return _servers.Use(
                connection =>
                {
                    sql = new PostgresSql(connection, _hashSeed, isOneTransaction);
                    T result = work(sql);
                    sql.Commit();
                    return result;
                },
                mayRepeat: () => sql is not { HasBegun: true });
        }
        catch (Exception error) when (error is WrongServerException || PostgresServers.IsLinkFailure(error))
        {
            throw explain(error);
        }
    }
}
