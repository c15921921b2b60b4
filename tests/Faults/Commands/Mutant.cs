namespace DistCuckoo.Faults.Commands;

/// <summary>One safety check taken out of the source, and the fault that has to expose its absence.</summary>
internal sealed record Mutant(string Name, string File, string Original, string Replacement, string Fault)
{
    public static IReadOnlyList<Mutant> All { get; } =
    [
        new(
            "lease check",
            "src/Grains/Lease.cs",
            "private const double TrustedShare = 0.9;",
            "private const double TrustedShare = 1e6;",
            "silo-from-store"),
        new("epoch check", "src/Storage/Databases/PostgresDatabase.cs", " AND s.epoch = o.epoch", "", "late-commit"),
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

    /// <summary>Returns the file as it is in the checkout, with the check taken out.</summary>
    /// <exception cref="ExpectationException">The source has changed, so that the patch no longer applies.</exception>
    public string Patch()
    {
        string[] parts = System.IO.File.ReadAllText(Path.Combine(Repository.Root, File)).Split(Original);
        Expect.That(parts.Length == 2, $"The patch for the {Name} no longer applies: {File} must hold '{Original}' once.");
        return string.Join(Replacement, parts);
    }
}
