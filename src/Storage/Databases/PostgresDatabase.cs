using System.Data.Common;
using System.Net.Sockets;
using System.Security.Cryptography;
using Npgsql;

namespace DistCuckoo.Storage.Databases;

internal sealed class PostgresDatabase(NpgsqlConnectionStringBuilder settings) : Database
{
    /// <summary>Names the advisory lock under which the tables are created: "dcuckoo" in ASCII.</summary>
    private const long SetUpLock = 0x64_63_75_63_6B_6F_6F;

    private const int BytesPerExtraSecond = 2 * 1024 * 1024;

    // A server set to commit lazily would lose acknowledged writes. The timeouts free the row locks of a silo that was
    // paused or cut off in the middle of a transaction, which would otherwise keep its successor out.
    private const string SessionSettings =
        "-c synchronous_commit=on -c idle_in_transaction_session_timeout=4s -c default_transaction_isolation=read\\ committed "
        + "-c tcp_keepalives_idle=3 -c tcp_keepalives_interval=1 -c tcp_keepalives_count=3";

    // One statement, so a commit is one round trip and holds no lock while it waits for the silo.
    private const string AppendStatement =
        """
        WITH offered AS (
            SELECT * FROM unnest($1, $2, $3, $4, $5, $6, $7)
            WITH ORDINALITY AS a(shard, lsn, epoch, key_count, bytes, checksum, data, place)
        ), accepted AS (
            UPDATE distcuckoo_shards s SET last_lsn = o.lsn, key_count = o.key_count, bytes = o.bytes FROM offered o
            WHERE s.id = o.shard AND s.epoch = o.epoch AND s.last_lsn IN (o.lsn - 1, o.lsn)
            RETURNING o.place
        ), stored AS (
            INSERT INTO distcuckoo_log SELECT shard, lsn, checksum, data FROM offered JOIN accepted USING (place)
            ON CONFLICT DO NOTHING
        )
        SELECT place FROM accepted
        """;

    private readonly NpgsqlDataSource _source = CreateSource(settings);

    public override string Name { get; } = $"postgresql://{settings.Host}:{settings.Port}/{settings.Database}";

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

    public override T Read<T>(Func<Sql, T> queries) => Use(connection => queries(new Sql(connection)));

    public override int Execute(string statement, params object[] arguments) => Read(sql => sql.Execute(statement, arguments));

    public override T Transact<T>(Func<Sql, T> statements) => Use(connection =>
    {
        using NpgsqlTransaction transaction = connection.BeginTransaction();
        T result = statements(new Sql(connection));
        transaction.Commit();
        return result;
    });

    public override bool[] Append(IReadOnlyList<LogAppend> appends) => Use(connection =>
    {
        using var command = new NpgsqlCommand(AppendStatement, connection);
        command.CommandTimeout += (int)(appends.Sum(append => (long)append.Data.Length) / BytesPerExtraSecond);
        Bind(append => (long)append.Shard.Number);
        Bind(append => append.Lsn);
        Bind(append => append.Epoch);
        Bind(append => append.KeyCount);
        Bind(append => append.Bytes);
        Bind(append => append.Checksum);
        Bind(append => append.Data);

        // No other statement is prepared. Inside a transaction, the server counts the time that its next message takes to
        // arrive as idle, and a prepared statement's first message is the one that carries a large record.
        command.Prepare();
        bool[] accepted = new bool[appends.Count];
        using NpgsqlDataReader reader = command.ExecuteReader();
        while (reader.Read())
        {
            accepted[reader.GetInt64(0) - 1] = true;
        }

        // The rows can come before the commit. Reading on to the server's last word is what reports a commit that failed.
        reader.NextResult();
        return accepted;

        void Bind<T>(Func<LogAppend, T> column) =>
            command.Parameters.Add(new NpgsqlParameter<T[]> { TypedValue = [.. appends.Select(column)] });
    });

    // A query, and not to_regclass, whose cached "no" can outlast the wait for the set-up lock.
    public override bool HasTable(Sql sql, string table) => sql.ForEach(
        "SELECT 1 FROM pg_tables WHERE tablename::text = $1 AND schemaname = ANY (current_schemas(false))", _ => { }, table) > 0;

    public override void ExcludeOtherSetUps(Sql sql) => sql.Execute("SELECT pg_advisory_xact_lock($1)", SetUpLock);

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

    public override void Dispose() => _source.Dispose();

    private static NpgsqlDataSource CreateSource(NpgsqlConnectionStringBuilder settings)
    {
        try
        {
            settings.Options = $"{settings.Options} {SessionSettings}".TrimStart();
            return new NpgsqlSlimDataSourceBuilder(settings.ConnectionString)
                .EnableArrays().EnableTransportSecurity().EnableIntegratedSecurity().Build();
        }
        catch (Exception error) when (IsBadSetting(error))
        {
            throw new StoreException($"The store's URL has settings that cannot work: {error.Message}");
        }
    }

    private static bool IsBadSetting(Exception error) => error
        is ArgumentException or NotSupportedException or CryptographicException or UnauthorizedAccessException;

    private NpgsqlConnection Open()
    {
        try
        {
            return _source.OpenConnection();
        }
        catch (Exception error) when (IsBadSetting(error))
        {
            throw Failed(error.Message);
        }
    }

    private T Use<T>(Func<NpgsqlConnection, T> work)
    {
        try
        {
            using NpgsqlConnection connection = Open();
            return work(connection);
        }
        catch (PostgresException error)
        {
            throw Failed(error.MessageText);
        }
        catch (Exception error) when (error is NpgsqlException or SocketException or TimeoutException or ObjectDisposedException
            or (IOException and not StoreException))
        {
            // The idle connections are likely dead too, and each would cost a timeout to find out.
            _source.Clear();
            throw Failed(error.InnerException is { } inner ? $"{error.Message} ({inner.Message})" : error.Message);
        }
    }
}
