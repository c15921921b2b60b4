namespace DistCuckoo.Grains.Serving;

/// <summary>The shards that a silo served at one moment, by hash. One that has ended since refuses by itself.</summary>
internal sealed class ShardDirectory
{
    private readonly Shard[] _shards;
    private readonly ShardId[] _ids;
    private readonly ShardIndex _index;

    public ShardDirectory(IEnumerable<Shard> shards, long version)
    {
        _shards = [.. shards.Where(shard => !shard.HasEnded).OrderBy(shard => shard.Id.LastHash)];
        _ids = [.. _shards.Select(shard => shard.Id)];
        (_index, Version) = (new ShardIndex(_ids), version);
    }

    public long Version { get; }

    public int Count => _shards.Length;

    public Shard this[int position] => _shards[position];

    /// <summary>Returns -1 if none of them holds the hash.</summary>
    public int PositionOf(ulong hash) =>
        _index.PositionOf(hash) is var position && position < _ids.Length && _ids[position].Holds(hash) ? position : -1;
}
