using DistCuckoo.Grains.Ownership;
using Orleans.Concurrency;
using Orleans.GrainDirectory;

namespace DistCuckoo.Grains.Endpoints;

[Reentrant, Pinned, GrainType("distcuckoo-bundle"), GrainDirectory(PinnedDirectory.Name)]
internal sealed class BundleGrain(ShardHost host) : Grain, IBundleGrain
{
    /// <summary>A reply takes no further frame's results once it has this many bytes.</summary>
    private const int ReplyBytes = 1024 * 1024;

    private static readonly ShardReply SendAlone = new() { Status = ReplyStatus.SendAlone };

    public ValueTask<byte[]?> ReadFlat(long hashSeed, byte[] frame, bool patient) => host.ReadFlat(hashSeed, frame, patient);

    public ValueTask<ShardReply[]> Read(AddressedFrame[] frames)
    {
        var replies = new ShardReply[frames.Length];
        for (int i = 0, bytes = 0; i < frames.Length; i++)
        {
            // A read of a key that is being committed must not hold up the reads of other shards.
            ValueTask<ShardReply> answer = bytes < ReplyBytes ? host.Serve(frames[i]) : new(SendAlone);
            replies[i] = answer.IsCompletedSuccessfully ? answer.Result : SendAlone;
            bytes += replies[i].Payload?.Length ?? 0;
        }

        return new(replies);
    }

    public ValueTask<ShardReply[]> Write(AddressedFrame[] frames)
    {
        using (host.Gather())
        {
            return new(Task.WhenAll(Array.ConvertAll(frames, frame => host.Serve(frame, sharesCall: true).AsTask())));
        }
    }
}
