using DistCuckoo.Errors;

namespace DistCuckoo.Batching;

/// <summary>The reads of one shard that its silo did not serve. They follow the shard, a frame at a time.</summary>
internal sealed class AwayReads(ShardRoute route, FrameQueue frames) : ReadQueue(route.Silo, frames, mostCalls: 1)
{
    private string? _problem;

    /// <summary>Adds a read whose call failed with <paramref name="problem"/>, so that a new map is fetched first.</summary>
    public void Add(in Operation operation, Waiter waiter, long deadline, string? problem)
    {
        Volatile.Write(ref _problem, problem);
        this.Add(operation, waiter, deadline);
    }

    /// <summary>Reads a value that changed, or moved, while it was being fetched in pieces.</summary>
    public ValueTask<int> ReadWholeAsync(Frame frame, int bytes) => FollowAsync(frame, frame, route.Id, null, bytes);

    protected override ValueTask<int> ReadAsync(Frame frame) =>
        FollowAsync(frame, frame, route.Id, Interlocked.Exchange(ref _problem, null), wholeBytes: 0);

    /// <summary>Here <paramref name="sent"/> is the frame or, once an owner was of release 1, what that knows of it.</summary>
    private async ValueTask<int> FollowAsync(Frame frame, Frame sent, ShardId shard, string? problem, int wholeBytes)
    {
        var request = new FrameRequest(sent, shard, id: null)
        {
            Attempts = problem is null ? 0 : 1,
            LastProblem = problem,
            WantsWholeValues = wholeBytes > 0,
            Bytes = wholeBytes,
        };
        (ShardReply reply, Failure? failure) = await Cluster.TryRunAsync(request).ConfigureAwait(false);
        if (failure is not null)
        {
            frame.Fail(failure, shard);
            return frame.Count;
        }

        return reply.Status switch
        {
            ReplyStatus.Moved => (await Task.WhenAll(
                FollowAsync(frame, sent, shard.Lower, null, wholeBytes).AsTask(),
                FollowAsync(frame, sent, shard.Upper, null, wholeBytes).AsTask()).ConfigureAwait(false)).Sum(),
            ReplyStatus.NotUnderstood =>
                await FollowAsync(frame, frame.ForRelease1(), shard, null, wholeBytes).ConfigureAwait(false),
            _ => frame.Complete(reply.Payload, shard, origin: this, withoutNew: sent != frame),
        };
    }
}
