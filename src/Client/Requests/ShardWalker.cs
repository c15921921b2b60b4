using System.Runtime.CompilerServices;
using DistCuckoo.Connecting;

namespace DistCuckoo.Requests;

/// <summary>The requests that visit every shard. Where one has been split meanwhile, they go on in its halves.</summary>
internal sealed class ShardWalker(ClusterConnection cluster)
{
    /// <summary>For a shard to reclaim a mass of expired keys, or to index itself for a scan.</summary>
    private static readonly TimeSpan WalkTime = TimeSpan.FromSeconds(3);
    private static readonly TimeSpan VerifyTime = TimeSpan.FromMinutes(10);

    public async Task<long> CountAsync(CancellationToken cancellationToken)
    {
        ShardMap map = await cluster.GetMapAsync(cluster.NewDeadline(), cancellationToken).ConfigureAwait(false);
        return await SumAsync(map.Shards.Select(shard => shard.Id)).ConfigureAwait(false);

        async Task<long> SumAsync(IEnumerable<ShardId> shards) => (await Task.WhenAll(shards.Select(async shard =>
        {
            ShardReply reply = await AskAsync(shard, map, WalkTime, grain => grain.Count(map.HashSeed), cancellationToken)
                .ConfigureAwait(false);
            return reply.Status == ReplyStatus.Moved
                ? await SumAsync([shard.Lower, shard.Upper]).ConfigureAwait(false)
                : reply.Number;
        })).ConfigureAwait(false)).Sum();
    }

    /// <summary>
    /// Goes through each shard in tag order. A key's tag never changes, so the position holds through rebuilds and
    /// failovers, and means the same in both halves of a split.
    /// </summary>
    public async IAsyncEnumerable<T> ScanAsync<T>(
        byte[] prefix, Func<ScanEntry, T> convert, [EnumeratorCancellation] CancellationToken cancellationToken)
    {
        ShardMap map = await cluster.GetMapAsync(cluster.NewDeadline(), cancellationToken).ConfigureAwait(false);
        var todo = new Stack<(ShardId Shard, long Tag)>(map.Shards.Reverse().Select(shard => (shard.Id, 0L)));
        while (todo.TryPop(out var at))
        {
            long tag = at.Tag;
            ShardReply page = await AskAsync(
                at.Shard, map, WalkTime, grain => grain.Scan(map.HashSeed, tag, prefix), cancellationToken)
                .ConfigureAwait(false);
            if (page.Status == ReplyStatus.Moved)
            {
                todo.Push((at.Shard.Upper, tag));
                todo.Push((at.Shard.Lower, tag));
                continue;
            }

            if (page.Number < ScanEntry.End)
            {
                todo.Push((at.Shard, page.Number));
            }

            foreach (T entry in Decode(page.Payload, convert))
            {
                cancellationToken.ThrowIfCancellationRequested();
                yield return entry;
            }
        }
    }

    public async IAsyncEnumerable<ShardVerification> VerifyAsync([EnumeratorCancellation] CancellationToken cancellationToken)
    {
        ShardMap map = await cluster.GetMapAsync(cluster.NewDeadline(), cancellationToken).ConfigureAwait(false);
        var todo = new Stack<ShardId>(map.Shards.Reverse().Select(shard => shard.Id));
        while (todo.TryPop(out ShardId shard))
        {
            ShardReply reply;
            try
            {
                reply = await AskAsync(shard, map, VerifyTime, grain => grain.Verify(map.HashSeed), cancellationToken)
                    .ConfigureAwait(false);
            }
            catch (DamagedDataException damage)
            {
                reply = ShardReply.Refused(ReplyStatus.Damaged, damage.Message);
            }

            if (reply.Status == ReplyStatus.Moved)
            {
                todo.Push(shard.Upper);
                todo.Push(shard.Lower);
            }
            else
            {
                yield return new ShardVerification(shard.Number, reply.Number, reply.Problem);
            }
        }
    }

    private static List<T> Decode<T>(byte[]? page, Func<ScanEntry, T> convert)
    {
        List<T> entries = [];
        try
        {
            for (var reader = new ByteReader(page); !reader.AtEnd;)
            {
                entries.Add(convert(ScanEntry.Read(ref reader)));
            }
        }
        catch (InvalidDataException error)
        {
            throw new DistCuckooException($"A page of the scan does not parse: {error.Message}.");
        }

        return entries;
    }

    private Task<ShardReply> AskAsync(
        ShardId shard, ShardMap map, TimeSpan extraTime, Func<IShardGrain, ValueTask<ShardReply>> call,
        CancellationToken cancellationToken) =>
        cluster.RunAsync(
            new Query(shard, map.HashSeed, cluster.NewDeadline(), call) { ExtraTime = extraTime }, cancellationToken);

    private sealed class Query(ShardId shard, long hashSeed, long deadline, Func<IShardGrain, ValueTask<ShardReply>> call)
        : ShardRequest(shard, hashSeed, deadline)
    {
        protected override Task<ShardReply> Call(ShardPath path) => call(path.Grain).AsTask();
    }
}
