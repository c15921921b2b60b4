namespace DistCuckoo.Table;

/// <summary>How a table finds a slot for a key. Below, ε is 1 − <see cref="BubbleUpTableOptions.MaxLoad"/>.</summary>
public enum InsertionAlgorithm
{
    /// <summary>
    /// <see cref="Advanced"/>, made faster: a core key takes a free core slot if it has one, and the evictions of
    /// several inserts take turns, so that their waits on memory overlap.
    /// </summary>
    Tuned,

    /// <summary>The paper's advanced algorithm as written: d = ⌈ln 1/ε + α⌉, in phases, with a random walk in the core.</summary>
    Advanced,

    /// <summary>The paper's basic algorithm as written: d = ⌈3 ln 1/ε⌉ + 1, with a core of two hashes.</summary>
    Basic,

    /// <summary>The baseline: a plain random walk over all d = ⌈ln 1/ε + α⌉ positions.</summary>
    RandomWalk,
}
