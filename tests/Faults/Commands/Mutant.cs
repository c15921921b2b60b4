namespace DistCuckoo.Faults.Commands;

/// <summary>
/// One safety check taken out of the source, and what has to expose its absence: a fault or, where another check would cover
/// for it in a cluster, a test, named as <c>Project.Class</c>.
/// </summary>
internal sealed record Mutant(string Name, string File, string Original, string Replacement, string Witness)
{
    private const string Databases = "src/Storage/Databases/";
    private const string OnSqlite = "Storage.SqliteStoreTests";

    public static IReadOnlyList<Mutant> All { get; } =
    [
        new(
            "lease check",
            "src/Grains/Lease.cs",
            "private const double TrustedShare = 0.9;",
            "private const double TrustedShare = 1e6;",
            "silo-from-store"),
        new("short lease", "src/Grains/Lease.cs", "IsWithin(ForReads)", "Holds", "Grains.LeaseTests"),
        new("wait for it", "src/Grains/Ownership/LeaseWatch.cs", " && stillFor >= readLease);", ");", "Grains.LeaseTests"),
        new("release 1's lease", "src/Storage/Leases/LeaseRow.cs", "is > 0 and var units", "is var units", "Grains.LeaseTests"),
        new("epoch check", Databases + "PostgresDatabase.cs", " AND s.epoch = o.epoch", "", "Storage.PostgresStoreTests"),
        new("same bytes", Databases + "PostgresDatabase.cs", " WHERE l.data = excluded.data", "", "Storage.PostgresStoreTests"),
        new("SQLite's epoch check", Databases + "SqliteAppender.cs", "AND epoch = $3", "AND $3 = $3", OnSqlite),
        new("same store", Databases + "PostgresSql.cs", "hash_seed = $1", "$1 = $1", "Storage.KnownStoreTests"),
        new(
            "writable server",
            Databases + "PostgresSql.cs",
            "current_setting('transaction_read_only')::bool",
            "false",
            "Storage.KnownStoreTests"),
        new("timeline", Databases + "PostgresGreeter.cs", "Timeline < latest", "Timeline < 0", "Storage.KnownStoreTests"),
        new("standby's confirmation", Databases + "PostgresSql.cs", "SyncRepWaitForLSN", "None", "Storage.KnownStoreTests"),
        new("whole copy", "src/Storage/Shards/StoredRuns.cs", "if (found !=", "if (last < 0 && found !=", OnSqlite),
        new(
            "snapshot's log",
            "src/Storage/Records/RecordTable.cs",
            "Math.Max(lastLsn, snapshot.Lsn)",
            "snapshot.Lsn",
            OnSqlite),
        new("hand-over's log", "src/Storage/Shards/ShardTable.cs", "lastLsn ?? long.MinValue", "0", OnSqlite),
        new(
            "epoch at a load",
            "src/Grains/Ownership/ShardMover.cs",
            ".Epoch != own.Epoch",
            ".Epoch < 0",
            "Cluster.StoreGoesBackTests"),
        new(
            "history at a load",
            "src/Grains/Ownership/StoreHistory.cs",
            "row.LastLsn < Lsn",
            "row.LastLsn < 0",
            "store-async-with-crash"),
        new(
            "history of a claimed row",
            "src/Grains/Ownership/StoreHistory.cs",
            "row.Epoch - Epoch < AcceptingStep",
            "row.Epoch - Epoch < AcceptingStep && Of(row).IsBefore(this)",
            "Grains.StoreHistoryTests"),
        new(
            "kept copy",
            "src/Grains/Maintenance/CopyKeeper.cs",
            "if (shard.Log.IsAbandoned || rows.Any(",
            "if (durableLsn >= 0 || rows.Any(",
            "Cluster.StoreGoesBackTests"),
        new("halves' sum", "src/Grains/Maintenance/ShardSplit.cs", "(lsn, lsn, keys)", "(lsn, lsn, sum)", "Cluster.DamageTests"),
        new("proof at a stop", "src/Grains/Maintenance/LastCheck.cs", "in shards)", "in shards[..0])", "Cluster.DamageTests"),
        new(
            "proof before giving up",
            "src/Grains/Durability/CommitRetrier.cs",
            "proveStoredCopy(doubt.Record.Shard);",
            "_ = proveStoredCopy;",
            "Grains.RejectedWriteTests"),
        new(
            "late repair",
            "src/Client/Caching/Repairs.cs",
            "earlier is not null && UnderWay",
            "earlier is null && UnderWay",
            "Client.RepairTests"),
        new(
            "deduplication",
            "src/Grains/Data/SessionTable.cs",
            "_sessions.GetValueOrDefault(id.Session)",
            "_sessions.GetValueOrDefault(Guid.Empty)",
            "late-duplicate"),
        new(
            "record number in a token",
            "src/Grains/Durability/ShardLog.cs",
            "OpenLsn * PlacesPerRecord",
            "PlacesPerRecord",
            "lock-split-and-failover"),
    ];

    /// <summary>Whether the simulation must catch it too.</summary>
    public bool IsSimulated => Name is "lease check" or "short lease" or "wait for it" or "history at a load" or "kept copy"
        or "deduplication" or "record number in a token";

    /// <summary>Null if the witness is a fault.</summary>
    public (string Project, string Class)? Test =>
        Witness.Split('.') is [var project, var name] ? (project + ".Tests", name) : null;

    /// <summary>Returns the file as it is in the checkout, with the check taken out.</summary>
    /// <exception cref="ExpectationException">The source has changed, so that the patch no longer applies.</exception>
    public string Patch()
    {
        string[] parts = System.IO.File.ReadAllText(Path.Combine(Repository.Root, File)).Split(Original);
        Expect.That(parts.Length == 2, $"The patch for the {Name} no longer applies: {File} must hold '{Original}' once.");
        return string.Join(Replacement, parts);
    }
}
