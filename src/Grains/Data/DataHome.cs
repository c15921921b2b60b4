namespace DistCuckoo.Grains.Data;

/// <summary>What every copy of a shard on one silo is built by, and counted against.</summary>
internal sealed record DataHome(MemoryBudget Memory, TablePolicy Policy);
