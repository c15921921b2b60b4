namespace DistCuckoo;

/// <summary>The answer to a request for a rebuild or split.</summary>
/// <param name="Started">False if another was under way, so that nothing was started.</param>
/// <param name="Status">The one that was started, or else the one under way.</param>
public sealed record MaintenanceStart(bool Started, MaintenanceStatus Status);

/// <summary>What checking one shard found.</summary>
/// <param name="Shard">The shard's number.</param>
/// <param name="Count">How many keys were checked.</param>
/// <param name="Problem">What is wrong, or null if nothing is.</param>
public sealed record ShardVerification(int Shard, long Count, string? Problem);

/// <summary>An entry with all that the table keeps of it.</summary>
/// <param name="Key">Its key.</param>
/// <param name="Value">Its value.</param>
/// <param name="ExpiresAt">When it expires, to the millisecond, or null for never.</param>
public readonly record struct TableEntry(Key Key, ReadOnlyMemory<byte> Value, DateTimeOffset? ExpiresAt = null);
