using static System.FormattableString;

namespace DistCuckoo.Table.Slots;

/// <summary>The paper's parameters, derived from the load asked for, and the sizes that follow from them.</summary>
internal sealed record CuckooParameters
{
    public const int MinSlots = 16;
    public const int MaxSlots = 1 << 30;
    public const int UsualCore = 4;
    public const double UsualAlpha = 0.5;

    // With ε = 1 − MaxLoad, a rebuild aims for load 1 − 5ε/3 and the next one starts at 1 − 4ε/3. That leaves a third of ε
    // for writes, and another third for those that arrive while the next table's pages are being faulted in.
    private const double WorkingGap = 5.0 / 3, RebuildGap = 4.0 / 3;

    // Keeps a load of exactly 1 − e^(α−d) from rounding up to d + 1.
    private const double Rounding = 1e-9;

    private CuckooParameters(InsertionAlgorithm algorithm, double maxLoad, int core, double alpha)
    {
        double logInverseEpsilon = -Math.Log(1 - maxLoad);
        Algorithm = algorithm;
        MaxLoad = maxLoad;
        Alpha = alpha;
        LooksAhead = Interleaves = algorithm == InsertionAlgorithm.Tuned;
        int tight = (int)Math.Ceiling(logInverseEpsilon + alpha - Rounding);
        (D, Core) = algorithm switch
        {
            InsertionAlgorithm.Basic => ((int)Math.Ceiling((3 * logInverseEpsilon) - Rounding) + 1, 2),
            InsertionAlgorithm.RandomWalk => (Math.Max(tight, 3), Math.Max(tight, 3)),
            _ => (Math.Max(tight, core), core),
        };
    }

    public InsertionAlgorithm Algorithm { get; }

    /// <summary>The paper's 1 − ε: the load, tombstones included, that a table never passes.</summary>
    public double MaxLoad { get; private init; }

    public double Alpha { get; }

    public int D { get; }

    public int Core { get; }

    /// <summary>
    /// Whether a core key takes any free core slot before it evicts, and never draws the slot that it just lost.
    /// </summary>
    public bool LooksAhead { get; init; }

    /// <summary>Whether the walks of several inserts take turns, so that their waits on memory overlap.</summary>
    public bool Interleaves { get; init; }

    public double WorkingLoad => 1 - ((1 - MaxLoad) * WorkingGap);

    public double RebuildLoad => 1 - ((1 - MaxLoad) * RebuildGap);

    /// <summary>d_max in phase 1: γ + d_core.</summary>
    public int FirstDMax => Algorithm == InsertionAlgorithm.Basic ? D : (D % Core) + Core;

    /// <exception cref="ArgumentException">The combination cannot work; the message says why.</exception>
    public static CuckooParameters Derive(InsertionAlgorithm algorithm, double maxLoad, int core, double alpha)
    {
        Require(Enum.IsDefined(algorithm), $"Algorithm {algorithm} does not exist.");
        Require(maxLoad is >= 0.5 and <= 0.9999, $"MaxLoad must be from 0.5 to 0.9999, not {maxLoad}.");
        Require(alpha is > 0 and < 1, $"Alpha must lie between 0 and 1, not {alpha}.");
        Require(core is >= 2 and <= 8, $"CoreSize must be from 2 to 8, not {core}.");

        var parameters = new CuckooParameters(algorithm, maxLoad, core, alpha);
        double coreLoad = parameters.PeakCoreLoad(), threshold = Threshold(parameters.Core);

        // Walks grow without bound as the core nears its threshold, so the last twentieth of the gap is refused too.
        Require(
            1 - coreLoad > 1.05 * (1 - threshold),
            $"""
            With Alpha {alpha}, a core of {parameters.Core} hashes would fill to about {coreLoad:0.####}, and cuckoo hashing
            with {parameters.Core} hashes fails near {threshold:0.####}. Raise Alpha or CoreSize, or lower MaxLoad.
            """);
        return parameters;
    }

    public static double MaxLoadFor(double workingLoad) => 1 - ((1 - workingLoad) / WorkingGap);

    /// <summary>The same algorithm with the d that suits a table rebuilt to <paramref name="load"/>.</summary>
    public CuckooParameters ForWorkingLoad(double load)
    {
        CuckooParameters derived = Derive(Algorithm, MaxLoadFor(load), Math.Min(Core, 8), Alpha);

        // A low load is a request for room, so the table may fill as far as its d allows, up to the usual limit.
        double limit = Algorithm is InsertionAlgorithm.Tuned or InsertionAlgorithm.Advanced ? PhaseEndLoad(derived.D) : 0;
        CuckooParameters roomy = derived with { MaxLoad = Math.Max(derived.MaxLoad, Math.Min(MaxLoad, limit)) };
        return roomy with { LooksAhead = LooksAhead, Interleaves = Interleaves };
    }

    /// <summary>
    /// The number of core moves in a row that counts as a failure. The paper asks for a large enough polylogarithm.
    /// The second term is for a core close to its threshold, where walks are long at any size; looking ahead shortens them.
    /// </summary>
    public int LongestWalk(int slots) =>
        (int)((32 * Math.Pow(Math.Log2(slots), 2)) + ((LooksAhead ? 16 : 64) / (Threshold(Core) - PeakCoreLoad())));

    public double PhaseEndLoad(int dMax) => 1 - Math.Exp(Alpha - dMax);

    /// <summary>The most slots at which the keys reach the load, or the fewest that leave room for one more key.</summary>
    public int SlotsFor(int count, double load) =>
        (int)Math.Clamp(Math.Max(Math.Floor(count / load), Math.Ceiling((count + 1.5) / RebuildLoad)), MinSlots, MaxSlots);

    // The load up to which cuckoo hashing with this many hashes and one key per slot can place every key.
    private static double Threshold(int hashes) => hashes switch
    {
        2 => 0.5,
        3 => 0.91794,
        4 => 0.97677,
        5 => 0.99244,
        6 => 0.99738,
        _ => 1 - (1.02 * Math.Exp(-hashes)),
    };

    private static void Require(bool condition, FormattableString reason)
    {
        if (!condition)
        {
            throw new ArgumentException(Invariant(reason).ReplaceLineEndings(" "));
        }
    }

    private double PeakCoreLoad()
    {
        // By the coupon-collector argument a phase ends with about e^(α − core) of the slots outside the core.
        // The second-order term is fitted to measured fills.
        double outside = Math.Exp(Alpha - Core);
        return Algorithm switch
        {
            InsertionAlgorithm.Basic => 1.0 / 3,
            InsertionAlgorithm.RandomWalk => MaxLoad,
            _ => Math.Min(MaxLoad, 1 - (outside * (1 - (0.64 * outside)))),
        };
    }
}
