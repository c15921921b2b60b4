using System.Text.Json.Serialization;
using DistCuckoo.Table;

namespace DistCuckoo.Grains.Data;

/// <summary>
/// How the shards' tables are built, and which keys they may evict. What must be the same on every silo, or outlast one, is a
/// document in the store. The rest comes from this silo's options.
/// </summary>
internal sealed class TablePolicy(Store store, DistCuckooOptions options)
{
    private const string Document = "tables";

    private volatile IReadOnlyDictionary<int, double> _loads = new Dictionary<int, double>();
    private volatile EvictionRule _eviction = new([]);

    /// <summary>The load of the shards that no rebuild has given another.</summary>
    public double UsualLoad => options.Load;

    public EvictionRule Eviction => _eviction;

    public TableShape ShapeOf(ShardId shard) => new(options.Algorithm, LoadOf(_loads, shard.Number));

    /// <summary>Stores the prefixes that this silo's options name, if they name any or ask for none.</summary>
    public void Join() => Change(stored => options.EvictPrefixes?.Distinct().Order(StringComparer.Ordinal).ToArray() is { } named
        && !named.SequenceEqual(stored?.Evict ?? [])
            ? (stored ?? new()) with { Evict = named }
            : stored);

    public void Refresh() => Change(stored => stored);

    /// <summary>From now on the shard, and all that it is split into, are built to this load on any silo.</summary>
    public void KeepLoad(ShardId shard, double load) => Change(stored =>
    {
        Dictionary<int, double> loads = new(stored?.Loads ?? new Dictionary<int, double>());
        bool hadOne = loads.Remove(shard.Number);
        bool needsOne = LoadOf(loads, shard.Number) != load;
        if (needsOne)
        {
            loads[shard.Number] = load;
        }

        return hadOne || needsOne ? (stored ?? new()) with { Loads = loads } : stored;
    });

    private double LoadOf(IReadOnlyDictionary<int, double> loads, int shard) =>
        shard == 0 ? options.Load
        : loads.TryGetValue(shard, out double load) && load is >= Limits.LowestRebuildLoad and <= Limits.HighestRebuildLoad ? load
        : LoadOf(loads, shard / 2);

    private void Change(Func<StoredPolicy?, StoredPolicy?> change)
    {
        StoredPolicy? stored = store.Documents.Update(Document, PolicyJson.Default.StoredPolicy, change);
        _loads = stored?.Loads ?? new Dictionary<int, double>();
        string[] prefixes = [.. (stored?.Evict ?? []).OfType<string>()];
        if (!prefixes.SequenceEqual(_eviction.Prefixes))
        {
            _eviction = new EvictionRule(prefixes);
        }
    }
}

/// <param name="Loads">By a shard's number, the load that its last rebuild asked for.</param>
/// <param name="Evict">The prefixes of the keys that may be evicted.</param>
internal sealed record StoredPolicy(IReadOnlyDictionary<int, double>? Loads = null, string[]? Evict = null);

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase, DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull)]
[JsonSerializable(typeof(StoredPolicy))]
internal sealed partial class PolicyJson : JsonSerializerContext;
