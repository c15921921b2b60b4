using System.Globalization;
using System.Numerics;

namespace DistCuckoo.Protocol;

/// <summary>
/// A shard is the range of hashes that start with some bits. Its number is those bits behind a leading 1, as in a
/// binary heap: shard 1 is everything, and shard n splits into 2n and 2n + 1. A number never changes its range.
/// </summary>
[GenerateSerializer, Immutable, Alias("distcuckoo.shard-id")]
internal readonly record struct ShardId([property: Id(0)] int Number)
{
    /// <summary>Keeps numbers within an int, and the routing bits clear of the tag.</summary>
    public const int MaxDepth = 30;

    public static ShardId Root => new(1);

    public int Depth => BitOperations.Log2((uint)Number);

    public ulong FirstHash => Depth == 0 ? 0 : (ulong)Number << (64 - Depth);

    public ulong LastHash => FirstHash | (ulong.MaxValue >> Depth);

    public ShardId Lower => new(Number * 2);

    public ShardId Upper => new((Number * 2) + 1);

    public ShardId Parent => new(Number / 2);

    /// <summary>The leaves of the most even tree that has <paramref name="count"/> of them.</summary>
    public static IEnumerable<ShardId> Initial(int count) => Enumerable.Range(count, count).Select(number => new ShardId(number));

    public bool Holds(ulong hash) => ((hash >> 1) | (1UL << 63)) >> (63 - Depth) == (ulong)Number;

    /// <summary>Whether <paramref name="other"/> is this shard or was split from it.</summary>
    public bool Covers(ShardId other) => other.Depth >= Depth && other.Number >> (other.Depth - Depth) == Number;

    public override string ToString() => Number.ToString(CultureInfo.InvariantCulture);
}
