namespace DistCuckoo.Grains.Ownership;

/// <summary>
/// One reading of the store's silos and shards. It guides decisions, and the store's conditions make them safe.
/// </summary>
internal sealed class ClusterView(long hashSeed, IReadOnlyList<LeaseRow> silos, IEnumerable<ShardRow> shards)
{
    private readonly Dictionary<long, LeaseRow> _silos = silos.ToDictionary(silo => silo.Id);
    private Dictionary<ShardId, long>? _plan;
    private Dictionary<ShardId, ShardRow>? _rows;
    private ClusterMap? _map;
    private bool? _hasGaps;

    public IReadOnlyList<LeaseRow> Silos => silos;

    /// <summary>In hash order.</summary>
    public IReadOnlyList<ShardRow> Shards { get; } = [.. shards.OrderBy(shard => shard.Id.FirstHash)];

    /// <summary>The shards whose rows are older than this silo has known them, and how far each had come.</summary>
    public IReadOnlyDictionary<ShardId, ShardPosition> Behind { get; init; } = new Dictionary<ShardId, ShardPosition>();

    /// <summary>Whether a row is missing, so that the shards do not add up to all hashes.</summary>
    public bool HasGaps => _hasGaps ??= Shards.Sum(row => 1L << (ShardId.MaxDepth - row.Id.Depth)) < 1L << ShardId.MaxDepth;

    /// <summary>The lease that should own each shard. A shard that fits nowhere is left out.</summary>
    public IReadOnlyDictionary<ShardId, long> Plan => _plan ??= Placement.Plan(this);

    public ClusterMap Map => _map ??= new ClusterMap(
        hashSeed,
        [.. Shards.Select(Locate).Concat(Gaps(ShardId.Root, Shards).Select(LocateGap)).OrderBy(shard => shard.Id.FirstHash)],
        [.. silos.Select(silo => new SiloLocation(silo.Address, silo.Gateways, silo.Level))]);

    public LeaseRow? Silo(long lease) => _silos.GetValueOrDefault(lease);

    public ShardRow? Shard(ShardId id) => (_rows ??= Shards.ToDictionary(row => row.Id)).GetValueOrDefault(id);

    /// <inheritdoc cref="ShardPosition.LossIn"/>
    public string? LossIn(ShardRow row) => Behind.GetValueOrDefault(row.Id).LossIn(row);

    public IEnumerable<ShardRow> ShardsOf(LeaseRow silo) => Shards.Where(shard => shard.Owner == silo.Id);

    /// <summary>Whether the shard has no owner, and will get none until there is more memory.</summary>
    public bool FitsNowhere(ShardRow shard) => !Plan.ContainsKey(shard.Id) && silos.Any(silo => silo.State == SiloState.Serving);

    /// <summary>The same view, but with one silo in another state.</summary>
    public ClusterView With(LeaseRow changed, SiloState state) =>
        new(hashSeed, [.. silos.Select(silo => silo == changed ? silo with { State = state } : silo)], Shards);

    /// <summary>The ranges of hashes that no row covers.</summary>
    private static IEnumerable<ShardId> Gaps(ShardId range, IEnumerable<ShardRow> rows)
    {
        ShardRow[] inside = [.. rows.Where(row => range.Covers(row.Id))];
        return inside.Length == 0 ? [range]
            : inside.Any(row => row.Id == range) ? []
            : Gaps(range.Lower, inside).Concat(Gaps(range.Upper, inside));
    }

    private static ShardLocation LocateGap(ShardId gap) =>
        new(gap, null, 0, new DamageException(gap, "its row in distcuckoo_shards is missing").Message, Missing: true);

    private ShardLocation Locate(ShardRow shard)
    {
        string? owner = Silo(shard.Owner)?.Address;
        string? problem = owner is not null ? null
            : LossIn(shard) is { } loss ? loss
            : FitsNowhere(shard) ? $"No silo has memory for shard {shard.Id}, which needs {shard.Bytes} bytes. "
                + "Add a silo or raise --max-memory."
            : $"Shard {shard.Id} is waiting for a silo to take it.";
        return new ShardLocation(shard.Id, owner, shard.LastLsn, problem, Missing: false);
    }
}
