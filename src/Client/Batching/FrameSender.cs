using DistCuckoo.Connecting;
using DistCuckoo.Errors;
using DistCuckoo.Requests;

namespace DistCuckoo.Batching;

/// <summary>
/// Sees one lane's frames through to their results, one at a time. If the shard has been split, both halves get the whole
/// frame under the same id: each applies only its own keys, and each remembers what the parent applied.
/// </summary>
internal sealed class FrameSender(ClusterConnection cluster, ShardId home)
{
    private readonly Guid _session = Guid.NewGuid();
    private long _sequence;
    private long _knownLsn;
    private Bundler? _lastBundler;

    /// <summary>The next frame will most likely go the way of the last, and need not be closed before it can leave.</summary>
    public Task NextTurn() => _lastBundler?.NextTurn() ?? Task.CompletedTask;

    public ValueTask SendAsync(Frame frame, bool isWrite)
    {
        if (Environment.TickCount64 > frame.Deadline)
        {
            // Sending it now would only turn a certain failure into a doubtful one.
            frame.Fail(
                new Failure(FailureKind.Unavailable, $"Shard {home} was still busy with earlier calls when time ran out."), null);
            return default;
        }

        return isWrite
            ? WriteAsync(frame, home, NextId(Math.Max(_knownLsn, cluster.Map!.Find(home)?.Lsn ?? 0)), mayHaveApplied: false)
            : ReadAsync(frame, home);
    }

    private async ValueTask ReadAsync(Frame frame, ShardId shard)
    {
        while (true)
        {
            var request = new FrameRequest(new(shard.Number, frame.HashSeed, Id: null, frame.Operations), frame.Deadline);
            (ShardReply reply, Failure? failure) = await cluster.TryRunAsync(request).ConfigureAwait(false);
            _lastBundler = request.Bundler;
            if (failure is null && reply.Status == ReplyStatus.Moved)
            {
                await Task.WhenAll(ReadAsync(frame, shard.Lower).AsTask(), ReadAsync(frame, shard.Upper).AsTask())
                    .ConfigureAwait(false);
                return;
            }

            int answered = failure is null ? Deliver(frame, shard, reply) : 0;
            if (answered == 0)
            {
                frame.Fail(failure ?? new Failure(FailureKind.Refused, Garbled(shard)), PartOf(shard));
            }

            if (answered == 0 || answered == frame.Count)
            {
                return;
            }

            frame = frame.Skip(answered, cluster.NewDeadline());
        }
    }

    private async ValueTask WriteAsync(Frame frame, ShardId shard, WriteId id, bool mayHaveApplied)
    {
        var request = new FrameRequest(new(shard.Number, frame.HashSeed, id, frame.Operations), frame.Deadline)
        {
            MayHaveApplied = mayHaveApplied,
            ExtraTime = frame.ExtraTime,
        };
        (ShardReply reply, Failure? failure) = await cluster.TryRunAsync(request).ConfigureAwait(false);
        _lastBundler = request.Bundler;
        if (failure is not null)
        {
            frame.Fail(failure, PartOf(shard));
        }
        else if (reply.Status == ReplyStatus.Moved)
        {
            await Task.WhenAll(
                WriteAsync(frame, shard.Lower, id, request.MayHaveApplied).AsTask(),
                WriteAsync(frame, shard.Upper, id, request.MayHaveApplied).AsTask()).ConfigureAwait(false);
        }
        else if (reply.Status == ReplyStatus.Forgotten && request.MayHaveApplied)
        {
            frame.Fail(Failure.InDoubt(reply.Problem!), PartOf(shard));
        }
        else if (reply.Status == ReplyStatus.Forgotten)
        {
            // Every copy under the old id was refused, so it is safe to start again from what the shard says is durable.
            await WriteAsync(frame, shard, NextId(reply.Number), mayHaveApplied: false).ConfigureAwait(false);
        }
        else
        {
            _knownLsn = shard == home ? reply.Number : _knownLsn;
            if (Deliver(frame, shard, reply) < frame.Count)
            {
                frame.Fail(Failure.InDoubt(Garbled(shard)), PartOf(shard));
            }
        }
    }

    private static string Garbled(ShardId shard) => $"The reply of shard {shard} does not parse.";

    /// <summary>Returns how many operations the reply answered, or 0 if it does not parse.</summary>
    private int Deliver(Frame frame, ShardId shard, ShardReply reply)
    {
        try
        {
            return frame.Complete(reply.Payload, PartOf(shard));
        }
        catch (InvalidDataException)
        {
            return 0;
        }
    }

    private WriteId NextId(long knownLsn) => new(_session, Interlocked.Increment(ref _sequence), knownLsn);

    private ShardId? PartOf(ShardId shard) => shard == home ? null : shard;
}
