using DistCuckoo.Connecting;
using DistCuckoo.Errors;
using DistCuckoo.Requests;

namespace DistCuckoo.Batching;

/// <summary>The reads for one silo. They need no ids, so they go as one flat frame that the silo deals to its shards.</summary>
/// <param name="silo">The batcher that it is part of.</param>
/// <param name="frames">Where they wait.</param>
/// <param name="patient">They may depend on writes that are being committed, and the silo is to wait for those.</param>
internal sealed class SiloReads(SiloBatcher silo, FrameQueue frames, bool patient)
    : ReadQueue(silo, frames, SiloBatcher.MostCalls)
{
    protected override async ValueTask<int> ReadAsync(Frame frame)
    {
        if (Silo.Address is not { } address)
        {
            frame.SendAway(problem: null);
            return 0;
        }

        var call = new ReadCall(address, frame, patient);
        (byte[]? results, Failure? failure) = await Cluster.TryRunAsync(call).ConfigureAwait(false);
        if (failure is not null)
        {
            frame.Fail(failure);
            return frame.Count;
        }

        if (results is null)
        {
            frame.SendAway(call.LastProblem);
            return 0;
        }

        return frame.Complete(results, shard: null, origin: this);
    }

    /// <summary>Its answer is the results, or null if none of the reads was served.</summary>
    private sealed class ReadCall(string silo, Frame frame, bool patient) : SiloRequest<byte[]?>(silo, frame.Deadline)
    {
        protected override Task<byte[]?> Call(Gateway gateway, ShardMap map) =>
            map.NeedsOldCalls(gateway, Silo) ? Release1Reads.SendAsync(gateway.Silo(Silo), frame)
            : frame.OnlyRoute is { } route ? AskShardAsync(map.PathTo(route.Id, Silo, gateway))
            : gateway.Silo(Silo).ReadFlat(frame.HashSeed, frame.Operations, patient).AsTask();

        private async Task<byte[]?> AskShardAsync(ShardPath path)
        {
            ShardReply reply = await FrameRequest.Send(path, frame, id: null, patient).ConfigureAwait(false);
            LastProblem = reply.Problem;
            return reply.Status == ReplyStatus.Served ? reply.Payload : null;
        }
    }
}
