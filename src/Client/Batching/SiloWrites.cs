using DistCuckoo.Connecting;
using DistCuckoo.Errors;
using DistCuckoo.Requests;

namespace DistCuckoo.Batching;

/// <summary>
/// The writes for one silo. A call carries a part for each shard that has writes waiting and none under way. A part that
/// is not served, or whose shard is braked, goes alone, and holds up only its own shard.
/// </summary>
internal sealed class SiloWrites(ClusterConnection cluster, string? silo)
    : CallQueue<List<WritePart>>(cluster, SiloBatcher.MostCalls), IIntake
{
    /// <summary>A call takes no further part once it has this many bytes, and this many are worth a call of their own.</summary>
    private const int CallBytes = 128 * 1024;

    /// <summary>
    /// The same for parts, since each is a row in the commit. With many shards, several small calls keep the store busy while
    /// client and silo prepare the next. A backlog makes them larger, so that a batch does not take a commit for every few.
    /// </summary>
    private const int CallParts = 32;

    private readonly Queue<ShardRoute> _ready = new();
    private long _waitingBytes;

    protected override bool HasWork => _ready.Count > 0;

    protected override bool IsWorthACall => _waitingBytes >= CallBytes || _ready.Count >= CallParts;

    public void Put(in Operation operation, Waiter waiter, long deadline)
    {
        ShardRoute route = waiter.Route;
        _waitingBytes += route.Writes.Add(operation, waiter, deadline);
        if (!route.IsWriting)
        {
            route.IsWriting = true;
            _ready.Enqueue(route);
        }
    }

    protected override List<WritePart>? Cut()
    {
        int most = Math.Min(_ready.Count, Math.Max(CallParts, _ready.Count / (2 * SiloBatcher.MostCalls)));
        List<WritePart> parts = new(most);
        for (int bytes = 0; bytes < CallBytes && parts.Count < most && _ready.TryDequeue(out ShardRoute? route);)
        {
            if (route.Writes.Take() is not { } frame)
            {
                route.IsWriting = false;
                continue;
            }

            parts.Add(new WritePart(route, frame));
            bytes += frame.Operations.Length;
            _waitingBytes -= frame.Operations.Length;
        }

        return parts.Count > 0 ? parts : null;
    }

    protected override async ValueTask<int> SendAsync(List<WritePart> call)
    {
        long startedAt = Cluster.Machine.GetTimestamp();
        int answered = 0;
        try
        {
            List<WritePart> shared = call.FindAll(part => MayShare(part, startedAt));
            if (shared.Count > 0)
            {
                answered = await WriteAsync(shared, startedAt).ConfigureAwait(false);
                Record(isWrite: true, answered, startedAt);
            }
        }
        catch (Exception error)
        {
            call.FindAll(part => !part.IsAlone).ForEach(part => part.Frame.Fail(Mishap(error, isWrite: true)));
        }

        return answered;
    }

    protected override void Finish(List<WritePart> call)
    {
        foreach (WritePart part in call)
        {
            if (!part.IsAlone)
            {
                Release(part);
            }
        }
    }

    /// <summary>Returns false for a part that it has failed, or sent on its own way.</summary>
    private bool MayShare(WritePart part, long startedAt)
    {
        if (Cluster.Machine.Milliseconds > part.Frame.Deadline)
        {
            // Sending it now would only turn a certain failure into a doubtful one.
            part.Frame.Fail(new Failure(
                FailureKind.Unavailable, $"Shard {part.Route.Id} was still busy with earlier calls when time ran out."));
            return false;
        }

        if (silo is null || part.Route.HasMoved || part.Route.Session.IsBraked
            || (part.Frame.HasNewOperations && Cluster.Map!.IsRelease1(silo)))
        {
            _ = SendAloneAsync(part, problem: null, startedAt);
            return false;
        }

        return true;
    }

    private async ValueTask<int> WriteAsync(List<WritePart> parts, long startedAt)
    {
        var call = new WriteCall(silo!, parts) { Bytes = parts.Sum(part => part.Frame.Operations.Length) };
        (ShardReply[]? replies, Failure? failure) = await Cluster.TryRunAsync(call).ConfigureAwait(false);
        int answered = 0;
        for (int i = 0; i < parts.Count; i++)
        {
            WritePart part = parts[i];
            if (failure is not null)
            {
                part.Frame.Fail(part.Doubt.MayHaveApplied ? Failure.InDoubt(failure.Message) : failure);
            }
            else if (replies?[i] is { Status: ReplyStatus.Served } reply)
            {
                part.Route.Session.Served(reply);
                part.Frame.Complete(reply.Payload, part.Route.Id);
            }
            else
            {
                _ = SendAloneAsync(part, replies?[i].Problem ?? call.LastProblem, startedAt);
                continue;
            }

            answered += part.Frame.Count;
        }

        return answered;
    }

    private async Task SendAloneAsync(WritePart part, string? problem, long startedAt)
    {
        part.IsAlone = true;
        try
        {
            await part.FollowAsync(Cluster, problem).ConfigureAwait(false);
            Record(isWrite: true, part.Frame.Count, startedAt);
        }
        catch (Exception error)
        {
            part.Frame.Fail(Mishap(error, isWrite: true));
        }

        lock (Gate)
        {
            Release(part);
            Wake();
        }
    }

    private void Release(WritePart part)
    {
        ShardRoute route = part.Route;
        route.Writes.Room.Give(part.Frame.Cost);
        route.IsWriting = !route.Writes.IsEmpty;
        if (route.IsWriting)
        {
            _ready.Enqueue(route);
        }
    }

    private sealed class WriteCall(string silo, List<WritePart> parts)
        : SiloRequest<ShardReply[]>(silo, parts.Min(part => part.Frame.Deadline))
    {
        protected override async Task<ShardReply[]> Call(Gateway gateway, ShardMap map)
        {
            parts.ForEach(static part => part.Doubt.Sent());
            ShardReply[] replies = parts is [var only]
                ? [await gateway.Shard(only.Route.Id, Silo).Write(only.Frame.HashSeed, only.Id, only.Frame.Operations)
                    .ConfigureAwait(false)]
                : await gateway.Silo(Silo).Write([.. parts.Select(static part => part.Addressed)]).ConfigureAwait(false);
            ArgumentOutOfRangeException.ThrowIfNotEqual(replies.Length, parts.Count);
            for (int i = 0; i < replies.Length; i++)
            {
                parts[i].Doubt.Answered(replies[i].Status);
            }

            return replies;
        }
    }
}
