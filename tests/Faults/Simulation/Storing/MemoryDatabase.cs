using System.Data.Common;
using DistCuckoo.Storage;
using DistCuckoo.Storage.Databases;

namespace DistCuckoo.Faults.Simulation.Storing;

internal enum Access
{
    Query,
    Statement,
    Transaction,
    Commit,
}

/// <summary>One round trip to the store.</summary>
/// <param name="Access">Its kind.</param>
/// <param name="Describe">Says what it asks.</param>
/// <param name="Postpone">For a change: returns what makes it later, when the caller's buffers may have been reused.</param>
internal sealed record StoreRequest(Access Access, Func<string> Describe, Func<Action>? Postpone = null)
{
    /// <summary>Whether it may change a shard's row, and so has to wait for a transaction that holds one.</summary>
    public bool ChangesShards { get; init; }
}

/// <summary>A connection to a <see cref="MemoryStore"/> on which nothing goes wrong.</summary>
#pragma warning disable CA1852 // Storage.Tests compiles this file without its subclass.
internal class MemoryDatabase(MemoryStore store) : Database
#pragma warning restore CA1852
{
    public override string Name => "in memory";

    public override string BlobType => "BLOB";

    public override string NumberKeyType => "INTEGER";

    public override T Read<T>(Func<Sql, T> queries) => queries(new RoundTrips(this));

    public override int Execute(string statement, params object[] arguments)
    {
        var request = new StoreRequest(Access.Statement, () => Show(statement, arguments), () => () => Run())
        {
            ChangesShards = statement.Contains("distcuckoo_shards", StringComparison.Ordinal),
        };
        return Exchange(request, Run);

        int Run() => store.Transact(sql => sql.Execute(statement, arguments));
    }

    public override T Transact<T>(Func<Sql, T> statements) => Exchange(
        new StoreRequest(Access.Transaction, () => "a transaction", () => store.Rehearse(statements)) { ChangesShards = true },
        () => store.Transact(statements));

    public override bool[] Append(IReadOnlyList<LogAppend> appends)
    {
        var request = new StoreRequest(Access.Commit, Describe, Postpone) { ChangesShards = true };
        return Exchange(request, () => store.Append(appends));

        string Describe() => "commit of "
            + string.Join(", ", appends.Select(each => $"record {each.Lsn} of shard {each.Shard} in epoch {each.Epoch}"));

        Action Postpone()
        {
            LogAppend[] copies = [.. appends.Select(each => each with { Data = each.Data.ToArray() })];
            return () => store.Append(copies);
        }
    }

    public override bool HasTable(Sql sql, string table) =>
        sql.ForEach("SELECT 1 FROM sqlite_schema WHERE name = $1", _ => { }, table) > 0;

    public override ReadOnlySpan<byte> ReadBlob(DbDataReader row, int column, ref byte[] scratch) => (byte[])row.GetValue(column);

    public override void Dispose()
    {
    }

    protected virtual T Exchange<T>(StoreRequest request, Func<T> answer) => answer();

    private static string Show(string statement, object[] arguments)
    {
        string line = string.Join(' ', statement.Split((char[])[' ', '\n'], StringSplitOptions.RemoveEmptyEntries));
        return $"{line[..Math.Min(line.Length, 70)]} ({string.Join(", ", arguments.Take(4))})";
    }

    private List<object[]> Query(string query, object[] arguments) =>
        Exchange(new StoreRequest(Access.Query, () => Show(query, arguments)), () => store.Query(query, arguments));

    /// <summary>Each query's rows arrive whole, since whoever visits them may block, or call the store again.</summary>
    private sealed class RoundTrips(MemoryDatabase database) : Sql(null)
    {
        public override int ForEach(string query, Action<DbDataReader> visit, params object[] arguments)
        {
            List<object[]> rows = database.Query(query, arguments);
            using var reader = new RowReader(rows);
            while (reader.Read())
            {
                visit(reader);
            }

            return rows.Count;
        }
    }
}
