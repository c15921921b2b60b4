using System.Runtime.CompilerServices;
using DistCuckoo.Connecting;

namespace DistCuckoo.Requests;

/// <summary>The requests that go to a shard's grain outside a frame. Where it has been split, they go on in its halves.</summary>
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
            ShardReply reply = await AskAsync(shard, map, WalkTime, path => path.Grain.Count(map.HashSeed), cancellationToken)
                .ConfigureAwait(false);
            return reply.Status == ReplyStatus.Moved
                ? await SumAsync([shard.Lower, shard.Upper]).ConfigureAwait(false)
                : reply.Number;
        })).ConfigureAwait(false)).Sum();
    }

    public IAsyncEnumerable<KeyValuePair<Key, byte[]>> ScanAsync(byte[] prefix, CancellationToken cancellationToken) => WalkAsync(
        new Scan<KeyValuePair<Key, byte[]>>(prefix, entry => new(entry.Key.ToArray(), entry.Value.ToArray())),
        progress: null,
        cancellationToken);

    public IAsyncEnumerable<TableEntry> ExportAsync(byte[] prefix, CancellationToken cancellationToken) => WalkAsync(
        new Scan<TableEntry>(prefix, entry => TableEntry.From(entry.Key.ToArray(), entry.Value, entry.ExpiresAt)),
        progress: null,
        cancellationToken);

    /// <summary>After each page, <paramref name="progress"/> gets the share of the table that has been gone through.</summary>
    public IAsyncEnumerable<Key> ScanKeysAsync(byte[] prefix, Action<double>? progress, CancellationToken cancellationToken) =>
        WalkAsync(KeysOf(prefix), progress, cancellationToken);

    /// <summary>
    /// Returns one page of keys, and the cursor of the next. A scan starts and ends with 0, and any client can resume it:
    /// a cursor is a shard's number and a tag. It has no room for more, so keys of a shard that splits may come twice.
    /// </summary>
    public async Task<(List<Key> Keys, long Next)> ScanPageAsync(long cursor, byte[] prefix, CancellationToken cancellationToken)
    {
        var shard = new ShardId((int)Math.Max(1, cursor >> 32));
        while (true)
        {
            ShardMap map = await cluster.GetMapAsync(cluster.NewDeadline(), cancellationToken).ConfigureAwait(false);
            ShardId leaf = HolderOf(map, shard.FirstHash);

            // A client that knows of a split that this one does not has been through only part of the shard.
            long tag = shard.Covers(leaf) ? (uint)cursor : 0;
            if (await PageAsync(KeysOf(prefix), leaf, tag, map, cancellationToken).ConfigureAwait(false) is var (keys, next))
            {
                return (keys, next < ScanEntry.End ? ((long)leaf.Number << 32) | next
                    : leaf.LastHash == ulong.MaxValue ? 0
                    : (long)HolderOf(map, leaf.LastHash + 1).Number << 32);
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
                reply = await AskAsync(shard, map, VerifyTime, path => path.Grain.Verify(map.HashSeed), cancellationToken)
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

    /// <summary>Waits at the lock's silo until it is time for the claimant to ask again. Only cancellation fails it.</summary>
    public async Task WaitForTurnAsync(Key key, long claimant, CancellationToken cancellationToken)
    {
        // The claimant's place lapses unless it asks soon, so this gives up early.
        var ask = TimeSpan.FromMilliseconds(LockState.AskMilliseconds);
        long deadline = cluster.Machine.Milliseconds + (2 * LockState.AskMilliseconds);
        ShardMap map = cluster.Map!;
        ShardId shard = HolderOf(map, RoutingHash.Of(key.Span, map.HashSeed));
        var query = new Query(shard, map.HashSeed, deadline, Wait) { ExtraTime = ask };
        try
        {
            if ((await cluster.RunAsync(query, cancellationToken).ConfigureAwait(false)).Status != ReplyStatus.NotUnderstood)
            {
                return;
            }
        }
        catch (DistCuckooException)
        {
            // The next request for the lock says what is wrong.
        }

        // The silo has not held the call, so the next request must not follow at once.
        await Task.Delay(ask / 4, cluster.Machine, cancellationToken).ConfigureAwait(false);

        ValueTask<ShardReply> Wait(ShardPath path) => path.NeedsOldCalls
            ? new(new ShardReply { Status = ReplyStatus.NotUnderstood })
            : path.Grain.WaitForTurn(map.HashSeed, key.ToArray(), claimant);
    }

    private static ShardId HolderOf(ShardMap map, ulong hash) => map.Shards.First(shard => shard.Id.Holds(hash)).Id;

    private static Scan<Key> KeysOf(byte[] prefix) => new(prefix, entry => entry.Key.ToArray(), WithValues: false);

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

    /// <summary>
    /// Goes through each shard in tag order. A key's tag never changes, so the position holds through rebuilds and
    /// failovers, and means the same in both halves of a split.
    /// </summary>
    private async IAsyncEnumerable<T> WalkAsync<T>(
        Scan<T> scan, Action<double>? progress, [EnumeratorCancellation] CancellationToken cancellationToken)
    {
        ShardMap map = await cluster.GetMapAsync(cluster.NewDeadline(), cancellationToken).ConfigureAwait(false);
        var todo = new Stack<(ShardId Shard, long Tag)>(map.Shards.Reverse().Select(shard => (shard.Id, 0L)));
        double done = 0;
        while (todo.TryPop(out var at))
        {
            if (await PageAsync(scan, at.Shard, at.Tag, map, cancellationToken).ConfigureAwait(false) is not var (entries, next))
            {
                todo.Push((at.Shard.Upper, at.Tag));
                todo.Push((at.Shard.Lower, at.Tag));
                continue;
            }

            if (next < ScanEntry.End)
            {
                todo.Push((at.Shard, next));
            }

            foreach (T entry in entries)
            {
                cancellationToken.ThrowIfCancellationRequested();
                yield return entry;
            }

            done += Math.ScaleB((double)(next - at.Tag) / ScanEntry.End, -at.Shard.Depth);
            progress?.Invoke(done);
        }
    }

    /// <summary>Returns null if the shard has been split.</summary>
    private async Task<(List<T> Entries, long NextTag)?> PageAsync<T>(
        Scan<T> scan, ShardId shard, long tag, ShardMap map, CancellationToken cancellationToken)
    {
        ShardReply page = await AskAsync(
            shard,
            map,
            WalkTime,
            path => scan.WithValues || path.NeedsOldCalls
                ? path.Grain.Scan(map.HashSeed, tag, scan.Prefix)
                : path.Grain.ScanKeys(map.HashSeed, tag, scan.Prefix),
            cancellationToken).ConfigureAwait(false);
        return page.Status == ReplyStatus.Moved ? null : (Decode(page.Payload, scan.Convert), page.Number);
    }

    private Task<ShardReply> AskAsync(
        ShardId shard, ShardMap map, TimeSpan extraTime, Func<ShardPath, ValueTask<ShardReply>> call,
        CancellationToken cancellationToken) =>
        cluster.RunAsync(
            new Query(shard, map.HashSeed, cluster.NewDeadline(), call) { ExtraTime = extraTime }, cancellationToken);

    private sealed record Scan<T>(byte[] Prefix, Func<ScanEntry, T> Convert, bool WithValues = true);

    private sealed class Query(ShardId shard, long hashSeed, long deadline, Func<ShardPath, ValueTask<ShardReply>> call)
        : ShardRequest(shard, hashSeed, deadline)
    {
        protected override Task<ShardReply> Call(ShardPath path) => call(path).AsTask();
    }
}
