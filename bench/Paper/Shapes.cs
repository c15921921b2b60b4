using DistCuckoo.Table;
using DistCuckoo.Table.Slots;

namespace DistCuckoo.Bench.Paper;

/// <summary>The table derives d from the load. The experiments start from d, so these run that derivation backwards.</summary>
internal static class Shapes
{
    public static CuckooParameters Default { get; } = new BubbleUpTableOptions().ToSettings().Parameters;

    public static CuckooParameters WithD(InsertionAlgorithm algorithm, int d, int core = 3, double alpha = 0.9)
    {
        double load = 1 - Math.Exp(algorithm == InsertionAlgorithm.Basic ? (1 - d) / 3.0 : alpha - d);
        if (load is not (>= 0.5 and <= 0.9999))
        {
            throw new ArgumentException($"d = {d} means a load of {load:0.######}, and the table takes 0.5 to 0.9999.");
        }

        CuckooParameters parameters = CuckooParameters.Derive(algorithm, load, core, alpha);
        return parameters.D == d ? parameters : throw new ArgumentException($"d = {d} is below the core of {parameters.Core}.");
    }

    public static CuckooParameters Basic(double load) => CuckooParameters.Derive(InsertionAlgorithm.Basic, load, 2, 0.5);

    public static string Name(this CuckooParameters parameters) => parameters.Algorithm switch
    {
        InsertionAlgorithm.Basic => "basic",
        InsertionAlgorithm.RandomWalk => "random walk",
        InsertionAlgorithm.Advanced => $"advanced, core {parameters.Core}",
        _ => $"tuned, core {parameters.Core}",
    };
}
