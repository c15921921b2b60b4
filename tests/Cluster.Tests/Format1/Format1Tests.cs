using DistCuckoo.Grains.Serving;
using DistCuckoo.Protocol;

namespace DistCuckoo.Cluster.Tests.Format1;

/// <summary>
/// Opens a store of format version 1 as its silo left it in a crash. It holds a split, snapshots, every kind of log entry,
/// a lease, a member and a paused rebuild. Never change the .sql files: every later release must open them as they are.
/// </summary>
public sealed class Format1Tests
{
    private static readonly DateTimeOffset FarOff = new(9000, 1, 2, 3, 4, 5, 678, TimeSpan.Zero);

    [Fact]
    public async Task It_opens_on_SQLite()
    {
        using var folder = new TempFolder();
        await RestoreAndCheckAsync(folder.File("table.db"), Read("sqlite.sql").Concat(Read("rows.sql")));
    }

    [Fact]
    [Trait("Suite", "Slow")]
    public async Task It_opens_on_PostgreSQL()
    {
        Assert.SkipWhen(PostgresServer.SkipReason is not null, PostgresServer.SkipReason ?? "");
        await using PostgresServer server = await PostgresServer.StartAsync();
        await RestoreAndCheckAsync(
            await server.CreateDatabaseAsync(), Read("postgresql.sql").Concat(
                Read("rows.sql").Select(row => row.Replace(",X'", @",'\x"))));
    }

    private static string[] Read(string file) =>
        File.ReadAllLines(Path.Combine(Repository.Root, "tests", "Cluster.Tests", "Format1", file));

    private static async Task RestoreAndCheckAsync(string store, IEnumerable<string> statements)
    {
        statements.ToList().ForEach(statement => Internals.Sql(store, statement));
        await using TableCluster cluster = await TableCluster.StartAsync(options: table => table.Store = store);
        IDistCuckooClient table = cluster.Client;

        await table.AssertFilledAsync(20);
        await table.AssertFilledAsync(5, "logged");
        Dictionary<Key, TableEntry> entries = await table.Admin.ExportAsync().ToDictionaryAsync(entry => entry.Key);
        Assert.Equal(31, entries.Count);
        Assert.Equal((0, 300), (entries[default].Value.Length, entries[new byte[] { 0, 255 }].Value.Length));
        Assert.Equal(
            (FarOff, FarOff, 9999),
            (entries["expires"].ExpiresAt, entries["expires too"].ExpiresAt, entries["longest"].ExpiresAt?.Year));
        Assert.Equal([null, null], await table.GetManyAsync(["deleted", "expired"]));
        await table.AssertVerifiesAsync();

        var increment = new ByteWriter();
        new Operation(OperationCode.Increment, "counter"u8, number: 41).WriteTo(increment);
        Shard[] shards = [.. cluster.Nodes().Single().Host.Shards];
        var applied = new WriteId(new Guid("00112233-4455-6677-8899-aabbccddeeff"), 7, 1);
        ShardReply again = await shards.Single(shard => shard.Slice(data => data.Id.Holds(data.Hash("counter"u8))))
            .Serve(increment.Span, applied);
        Assert.Equal([(byte)Outcome.Number, 41, 0, 0, 0, 0, 0, 0, 0], again.Payload);
        Assert.Equal(1, shards.Single(shard => shard.Id.Number == 6).Slice(data => data.Sessions.Horizon.Lsn));

        MaintenanceStatus paused = await table.Admin.GetMaintenanceAsync();
        Assert.Equal((MaintenanceKind.Rebuild, MaintenanceState.Paused), (paused.Kind, paused.State));
        await table.Admin.ResumeMaintenanceAsync();
        Assert.Equal([2, 6, 7], (await table.Admin.WaitForMaintenanceAsync(paused.Id)).Done.Select(step => step.Shard));
        Assert.Equal(42, await table.IncrementAsync("counter"));
    }
}
