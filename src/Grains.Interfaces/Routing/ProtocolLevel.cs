namespace DistCuckoo.Protocol;

/// <summary>What a silo understands. Each level takes all the calls and operations of those before it.</summary>
internal enum ProtocolLevel
{
    /// <summary>Also what a silo counts as in a map from release 1, which has no levels.</summary>
    Release1 = 0,

    /// <summary>Flat frames of reads, values in pieces, and the operations that <see cref="Operation.IsNew"/> names.</summary>
    Release2 = 1,
}
