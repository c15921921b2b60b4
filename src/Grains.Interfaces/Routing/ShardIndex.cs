using System.Numerics;

namespace DistCuckoo.Protocol;

/// <summary>
/// Finds the shard of a hash: one look-up by its top bits, then a short walk where shards are split finer than that.
/// </summary>
internal sealed class ShardIndex
{
    private readonly ulong[] _lastHashes;
    private readonly ushort[] _firstByPrefix;
    private readonly int _shift;

    /// <param name="shards">In hash order. There may be gaps between them.</param>
    public ShardIndex(IEnumerable<ShardId> shards)
    {
        _lastHashes = [.. shards.Select(shard => shard.LastHash), ulong.MaxValue];
        int bits = BitOperations.Log2((uint)_lastHashes.Length) + 2;
        (_firstByPrefix, _shift) = (new ushort[1 << bits], 64 - bits);
        for (int prefix = 0, shard = 0; prefix < _firstByPrefix.Length; prefix++)
        {
            shard = WalkTo((ulong)prefix << _shift, shard);
            _firstByPrefix[prefix] = checked((ushort)shard);
        }
    }

    /// <summary>The position of the first shard that ends at or after the hash, or the number of shards if none does.</summary>
    public int PositionOf(ulong hash) => WalkTo(hash, _firstByPrefix[hash >> _shift]);

    private int WalkTo(ulong hash, int shard)
    {
        while (_lastHashes[shard] < hash)
        {
            shard++;
        }

        return shard;
    }
}
