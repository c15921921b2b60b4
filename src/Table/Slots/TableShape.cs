using DistCuckoo.Table.Slots;

namespace DistCuckoo.Table;

/// <summary>The paper's trade, as a silo's operator chooses it: a higher load takes less memory, and more hashes.</summary>
/// <param name="Algorithm">How keys find their slots.</param>
/// <param name="Load">The load that the table is built to, from 0.5 to 0.999.</param>
internal readonly record struct TableShape(InsertionAlgorithm Algorithm, double Load)
{
    public static TableShape Default => new(InsertionAlgorithm.Tuned, 0.97);

    public CuckooParameters Parameters => CuckooParameters.Derive(
        Algorithm, CuckooParameters.MaxLoadFor(Load), CuckooParameters.UsualCore, CuckooParameters.UsualAlpha);
}
