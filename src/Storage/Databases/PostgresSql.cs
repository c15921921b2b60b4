using System.Data;
using System.Data.Common;
using Npgsql;

namespace DistCuckoo.Storage.Databases;

/// <summary>
/// Runs statements on PostgreSQL. Behind a pooler or a moving address any transaction may reach another server, so each
/// starts with a guard that checks the server and brings its own settings. The guard travels with the first statement, and
/// so does the commit of a lone one: neither costs a round trip.
/// </summary>
/// <param name="connection">An open connection.</param>
/// <param name="hashSeed">The store that must be there, or null while that is not known yet.</param>
/// <param name="isOneTransaction">Whether all statements wait for <see cref="Commit"/>, or each commits by itself.</param>
internal sealed class PostgresSql(NpgsqlConnection connection, long? hashSeed, bool isOneTransaction) : Sql(connection)
{
    private const int BytesPerExtraSecond = 2 * 1024 * 1024;
    private const string ReadOnlyMark = "distcuckoo-read-only";
    private const string StrangerMark = "distcuckoo-stranger";

    // A server set to commit lazily would lose acknowledged writes. The idle timeout frees the row locks of a silo that was
    // paused inside a transaction. Statements have the silo's own time limit, which grows with what they carry.
    private const string Settings =
        "set_config('synchronous_commit', 'on', true), set_config('idle_in_transaction_session_timeout', '4s', true), "
        + "set_config('statement_timeout', '0', true)";

    // Plain SQL cannot raise an error, but a cast that fails stops all that was sent behind it, and quotes its text.
    private const string Verdict = $"CASE WHEN current_setting('transaction_read_only')::bool THEN '{ReadOnlyMark}'";
    private const string GuardOfAnyStore = $"SELECT {Settings}, ({Verdict} ELSE '0' END)::int";
    private const string GuardOfKnownStore =
        $"SELECT {Settings}, ({Verdict} WHEN EXISTS (SELECT 1 FROM distcuckoo_store WHERE hash_seed = $1) THEN '0' "
        + $"ELSE '{StrangerMark}' END)::int";

    private readonly NpgsqlConnection _connection = connection;
    private bool _isInTransaction;

    /// <summary>Whether a statement has got past the guard, so that the work cannot just be started again elsewhere.</summary>
    public bool HasBegun { get; private set; }

    /// <summary>Prepares the statements, which saves planning them again on this connection.</summary>
    public bool Prepares { get; set; }

    public override int Execute(string statement, params object[] arguments) => Run(statement, arguments, visit: null);

    public override int ForEach(string query, Action<DbDataReader> visit, params object[] arguments) =>
        Run(query, arguments, visit);

    public void Commit()
    {
        if (_isInTransaction)
        {
            Execute("COMMIT");
        }
    }

    private static NpgsqlBatchCommand Command(string text, params object[] arguments)
    {
        var command = new NpgsqlBatchCommand(text);
        foreach (object argument in arguments)
        {
            command.Parameters.Add(new NpgsqlParameter { Value = argument });
        }

        return command;
    }

    private static long BytesOf(object argument) => argument switch
    {
        byte[] blob => blob.Length,
        ReadOnlyMemory<byte> blob => blob.Length,
        ReadOnlyMemory<byte>[] blobs => blobs.Sum(blob => (long)blob.Length),
        _ => 0,
    };

    private static string? WhyWrong(PostgresException error) =>
        error.MessageText.Contains(ReadOnlyMark, StringComparison.Ordinal) ? WrongServerException.ReadOnly
        : error.MessageText.Contains(StrangerMark, StringComparison.Ordinal)
            ? "it holds another store than the one that this silo started on. Bring that back, or restart the silo to use this"
        : error.SqlState == PostgresErrorCodes.UndefinedTable
            ? "it no longer holds the store that this silo started on. Bring that back, or restart the silo to set up a new one"
        : null;

    private int Run(string statement, object[] arguments, Action<DbDataReader>? visit)
    {
        using var batch = new NpgsqlBatch(_connection);
        bool isGuarded = !_isInTransaction;
        if (isGuarded)
        {
            batch.BatchCommands.Add(Command("BEGIN ISOLATION LEVEL READ COMMITTED"));
            batch.BatchCommands.Add(hashSeed is { } seed ? Command(GuardOfKnownStore, seed) : Command(GuardOfAnyStore));
        }

        NpgsqlBatchCommand own = Command(statement, arguments);
        batch.BatchCommands.Add(own);
        if (!isOneTransaction)
        {
            batch.BatchCommands.Add(Command("COMMIT"));
        }

        // Zero is no limit.
        int seconds = _connection.CommandTimeout;
        batch.Timeout = seconds == 0 ? 0 : seconds + (int)(arguments.Sum(BytesOf) / BytesPerExtraSecond);
        bool unreplicated = false;
        _connection.Notice += OnNotice;
        try
        {
            int rows = Read(batch, isGuarded, visit);
            return unreplicated ? throw new NpgsqlException("the wait for the synchronous standby was cancelled")
                : visit is null ? own.RecordsAffected
                : rows;
        }
        finally
        {
            _connection.Notice -= OnNotice;
        }

        // PostgreSQL reports such a commit as a success, with a warning.
        void OnNotice(object sender, NpgsqlNoticeEventArgs notice) =>
            unreplicated |= notice.Notice.Routine == "SyncRepWaitForLSN";
    }

    private int Read(NpgsqlBatch batch, bool isGuarded, Action<DbDataReader>? visit)
    {
        using NpgsqlDataReader reader = Send(batch, isGuarded);
        (HasBegun, _isInTransaction) = (true, isOneTransaction);
        if (isGuarded)
        {
            reader.NextResult();
        }

        int rows = 0;
        for (; visit is not null && reader.Read(); rows++)
        {
            visit(reader);
        }

        // The rows can come before the commit. Reading on to the server's last word is what reports a commit that failed.
        reader.NextResult();
        return rows;
    }

    /// <summary>Returns once the first row has come, which is the guard's if there is one.</summary>
    private NpgsqlDataReader Send(NpgsqlBatch batch, bool isGuarded)
    {
        try
        {
            if (Prepares)
            {
                batch.Prepare();
            }

            return batch.ExecuteReader(CommandBehavior.SequentialAccess);
        }
        catch (PostgresException error) when (isGuarded && WhyWrong(error) is { } reason)
        {
            throw new WrongServerException(reason);
        }
    }
}
