using System.Security.Cryptography;
using DistCuckoo.Table.Slots;

namespace DistCuckoo.Table;

/// <summary>Hashes a key. Equal keys must get equal hashes, and different keys should rarely do so.</summary>
/// <param name="key">The key.</param>
/// <returns>The hash.</returns>
public delegate uint KeyHash(ReadOnlySpan<byte> key);

/// <summary>
/// The settings of a <see cref="BubbleUpTable"/>. Its constructor refuses those that cannot work, with the reason.
/// </summary>
public sealed record BubbleUpTableOptions
{
    /// <summary>The number of keys that fit before the first growth: 0 (the default) to 500 million.</summary>
    public int Capacity { get; init; }

    /// <summary>The insertion algorithm. The default is <see cref="InsertionAlgorithm.Tuned"/>.</summary>
    public InsertionAlgorithm Algorithm { get; init; }

    /// <summary>
    /// The load, tombstones included, that the table never passes: the paper's 1 − ε, from which d follows. 0.5 to 0.9999.
    /// The table is sized for a load of 1 − 5ε/3, which is 0.97 with the default of 0.982.
    /// </summary>
    public double MaxLoad { get; init; } = 0.982;

    /// <summary>The number of core hashes of the advanced and tuned algorithms: 2 to 8. The default is 4.</summary>
    public int CoreSize { get; init; } = CuckooParameters.UsualCore;

    /// <summary>
    /// The paper's α, between 0 and 1. A larger one keeps the core emptier, and may add a hash. The default is 0.5.
    /// </summary>
    public double Alpha { get; init; } = CuckooParameters.UsualAlpha;

    /// <summary>
    /// The seed of the hash function and of every random choice, for repeatable runs. The default is a secret one.
    /// </summary>
    public long? Seed { get; init; }

    /// <summary>The hash function. The default is a seeded XxHash3.</summary>
    public KeyHash? Hash { get; init; }

    internal TableSettings ToSettings()
    {
        ArgumentOutOfRangeException.ThrowIfNegative(Capacity);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(Capacity, 500_000_000);
        long seed = Seed ?? BitConverter.ToInt64(RandomNumberGenerator.GetBytes(sizeof(long)));
        return new TableSettings(CuckooParameters.Derive(Algorithm, MaxLoad, CoreSize, Alpha), (ulong)seed)
        {
            Capacity = Capacity,
            MaintainsItself = true,
        };
    }
}
