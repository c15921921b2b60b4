using DistCuckoo.Connecting;
using DistCuckoo.Requests;

namespace DistCuckoo.Batching;

/// <summary>A frame of writes or, with no id, of reads, that follows one shard by itself.</summary>
internal sealed class FrameRequest(Frame frame, ShardId shard, WriteId? id) : ShardRequest(shard, frame.HashSeed, frame.Deadline)
{
    public static Task<ShardReply> NotUnderstood { get; } =
        Task.FromResult(new ShardReply { Status = ReplyStatus.NotUnderstood });

    /// <summary>Even large values are to come in the reply.</summary>
    public bool WantsWholeValues { get; init; }

    /// <summary>An owner of release 1 would refuse the whole frame for one new operation, so it is not even asked.</summary>
    public static Task<ShardReply> Send(ShardPath path, Frame frame, WriteId? id, bool patient, bool wholeValues = false) =>
        path.IsRelease1 && frame.HasNewOperations ? NotUnderstood
        : id is { } write ? path.Grain.Write(frame.HashSeed, write, frame.Operations).AsTask()
        : path.NeedsOldCalls || wholeValues ? path.Grain.Read(frame.HashSeed, frame.Operations).AsTask()
        : path.Grain.ReadBrief(frame.HashSeed, frame.Operations, patient).AsTask();

    protected override Task<ShardReply> Call(ShardPath path) => Send(path, frame, id, patient: true, WantsWholeValues);
}
