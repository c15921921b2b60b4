namespace DistCuckoo.Connecting;

/// <summary>A shard's grain on its owner, and the bundlers that all of that owner's shards share.</summary>
internal sealed record ShardPath(string Owner, IShardGrain Grain, Bundler Writes, Bundler[] Reads)
{
    /// <summary>Which of the two bundlers of reads takes this shard's larger frames.</summary>
    public int Side { get; init; }

    /// <summary>Returns null for a frame that is worth a call of its own, which lets the silo spread it over its cores.</summary>
    public Bundler? BundlerFor(AddressedFrame frame) => (IsWrite: frame.Id is not null, frame.Operations.Length) switch
    {
        // The call, or the commit, is most of a small frame's cost: the fewer the better.
        (true, <= 4 * 1024) => Writes,
        (false, <= 1024) => Reads[0],

        // With two sides, the silo serves one bundle while the client unpacks the other.
        (false, <= 32 * 1024) => Reads[Side],
        _ => null,
    };
}
