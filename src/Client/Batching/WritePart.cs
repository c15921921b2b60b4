using DistCuckoo.Errors;
using DistCuckoo.Requests;

namespace DistCuckoo.Batching;

/// <summary>
/// One shard's share of a call: a frame of writes, under the id that all its copies carry. If the shard has been split,
/// both halves get the whole frame under that id: each applies only its own keys, and remembers what the parent applied.
/// </summary>
internal sealed class WritePart(ShardRoute route, Frame frame)
{
    public ShardRoute Route => route;

    public Frame Frame => frame;

    public WriteId Id { get; } = route.Session.Next(route.DurableLsn);

    public Doubt Doubt { get; } = new();

    /// <summary>It has left its call.</summary>
    public bool IsAlone { get; set; }

    public AddressedFrame Addressed => new(route.Id.Number, frame.HashSeed, Id, frame.Operations);

    /// <summary>Follows the shard until every write is settled. <paramref name="problem"/> is why its call failed.</summary>
    public Task FollowAsync(ClusterConnection cluster, string? problem) =>
        FollowAsync(cluster, frame, route.Id, Id, Doubt, problem);

    /// <summary>Here <paramref name="sent"/> is the frame or, once an owner was of release 1, what that knows of it.</summary>
    private async Task FollowAsync(ClusterConnection cluster, Frame sent, ShardId shard, WriteId id, Doubt doubt, string? problem)
    {
        var request = new FrameRequest(sent, shard, id)
        {
            Attempts = problem is null ? 0 : 1,
            LastProblem = problem,
            Doubt = doubt,
            Bytes = sent.Operations.Length,
        };
        (ShardReply reply, Failure? failure) = await cluster.TryRunAsync(request).ConfigureAwait(false);
        if (failure is not null)
        {
            frame.Fail(failure, shard);
        }
        else if (reply.Status == ReplyStatus.Moved)
        {
            await Task.WhenAll(
                FollowAsync(cluster, sent, shard.Lower, id, new Doubt(doubt.MayHaveApplied), null),
                FollowAsync(cluster, sent, shard.Upper, id, new Doubt(doubt.MayHaveApplied), null)).ConfigureAwait(false);
        }
        else if (reply.Status == ReplyStatus.NotUnderstood)
        {
            // Under the same id, so that the shard applies either this or an earlier, whole copy, and never both.
            await FollowAsync(cluster, frame.ForRelease1(), shard, id, doubt, null).ConfigureAwait(false);
        }
        else if (reply.Status == ReplyStatus.Forgotten && doubt.MayHaveApplied)
        {
            frame.Fail(Failure.InDoubt(reply.Problem!), shard);
        }
        else if (reply.Status == ReplyStatus.Forgotten)
        {
            // Every copy under the old id was refused, so it is safe to start again from what the shard says is durable.
            await FollowAsync(cluster, sent, shard, route.Session.StartingAt(reply.Number), new Doubt(), null)
                .ConfigureAwait(false);
        }
        else
        {
            if (shard == route.Id)
            {
                route.Session.Served(reply);
            }

            // The number of results tells which of the two copies it was.
            frame.Complete(reply.Payload, shard, withoutNew: sent != frame && !frame.IsAnsweredWholeBy(reply.Payload));
        }
    }
}
