using DistCuckoo.Connecting;

namespace DistCuckoo.Requests;

/// <summary>A frame. Only its first attempt may share a call, so that a retry depends on nothing but its own shard.</summary>
internal sealed class FrameRequest(AddressedFrame frame, long deadline)
    : ShardRequest(new ShardId(frame.Shard), frame.HashSeed, deadline)
{
    /// <summary>The one that the last attempt went through, if any.</summary>
    public Bundler? Bundler { get; private set; }

    protected override bool IsWrite => frame.Id is not null;

    protected override Task<ShardReply> Call(ShardPath path)
    {
        Bundler = Attempts == 1 ? path.BundlerFor(frame) : null;
        return Bundler?.Send(path.Grain, frame) ?? Bundler.SendAlone(path.Grain, frame);
    }
}
