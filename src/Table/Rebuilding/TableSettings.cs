using DistCuckoo.Table.Records;
using DistCuckoo.Table.Slots;

namespace DistCuckoo.Table;

/// <summary>Everything that shapes a <see cref="HashedTable"/>, already checked.</summary>
internal sealed record TableSettings(CuckooParameters Parameters, ulong Seed)
{
    /// <summary>The number of keys that fit before the first growth.</summary>
    public int Capacity { get; init; }

    /// <summary>From 0 to 1: where between two steps of growth this table's sizes lie.</summary>
    public double Stagger { get; init; }

    /// <summary>Whether the table shrinks and sheds dead bytes unasked.</summary>
    public bool MaintainsItself { get; init; }

    /// <summary>A size that the table keeps, as in the paper: it fills to the greatest load and then refuses.</summary>
    public int? FixedSlots { get; init; }

    public int MaxChunks { get; init; } = Chunk.MaxCount;

    public IProbeObserver? Observer { get; init; }
}
