using System.Collections.Concurrent;
using DistCuckoo.Diagnostics;
using DistCuckoo.Requests;

namespace DistCuckoo.Caching;

/// <summary>
/// Gives the cache's calls their timeout, and knows what is away. A timeout marks the key's shard and its silo, and calls for
/// either then fail at once. Probes, not callers, find the end: the shard's own answer clears its mark, and an answer of any
/// of the silo's shards clears the silo's. Reads can work while writes do not, so each kind has its marks.
/// </summary>
internal sealed class Outages(DistCuckooClient client, TimeSpan timeout)
{
    private const int ProbesPerSilo = 4;

    private static readonly TimeSpan ProbePause = TimeSpan.FromMilliseconds(250);

    /// <summary>A probing write replaces this with itself, and so changes nothing.</summary>
    private static readonly byte[] NoEntry = [0xDC, 0];

    private readonly ConcurrentDictionary<Mark, bool> _marks = [];

    /// <summary>The count of marks, which the dictionary would take all its locks for.</summary>
    private int _marked;

    public void ThrowIfAway(Key key, bool isWrite)
    {
        if (Volatile.Read(ref _marked) > 0 && (IsMarked(key, isWrite: false) || (isWrite && IsMarked(key, isWrite: true))))
        {
            throw new ClusterUnavailableException(
                $"The cache did not try: the key's silo let an earlier call wait {timeout.TotalSeconds:0.###} s, "
                + "and has not answered since.");
        }
    }

    /// <summary>Waits for a call, which goes on if it takes too long.</summary>
    public async Task WaitAsync(Task call, Key key, bool isWrite, int bytes, CancellationToken token)
    {
        TimeSpan patience = timeout + TimeSpan.FromSeconds(bytes >> 20);
        try
        {
            if (client.Cluster.Map is null && !call.IsCompleted)
            {
                // A process's first connection is slow, and says nothing about the cluster unless it fails.
                await Task.WhenAny(call, client.Cluster.RefreshMapAsync(fresh: false)).WaitAsync(token).ConfigureAwait(false);
            }

            await call.WaitAsync(patience, token).ConfigureAwait(false);
        }
        catch (OperationCanceledException)
        {
            call.Ignore();
            throw;
        }
        catch (TimeoutException)
        {
            call.Ignore();
            Begin(key, isWrite);
            string message = $"The cluster did not answer within the cache's timeout of {patience.TotalSeconds:0.###} s.";
            throw isWrite
                ? new OutcomeUnknownException($"The write may or may not have happened. {message}")
                : new ClusterUnavailableException(message);
        }
    }

    private static ShardLocation? Locate(ShardMap? map, Key key)
    {
        if (map is null)
        {
            return null;
        }

        ulong hash = RoutingHash.Of(key.Span, map.HashSeed);
        ShardLocation? found = null;
        for (ShardId id = ShardId.Root; found is null && id.Depth < ShardId.MaxDepth;)
        {
            (found, id) = (map.Find(id), id.Lower.Holds(hash) ? id.Lower : id.Upper);
        }

        return found;
    }

    /// <summary>The shards without an owner count as one silo's, or each would cost a timeout once all silos have left.</summary>
    private static string? SiloOf(ShardLocation? shard) => shard is null ? null : shard.Owner ?? "";

    private bool IsMarked(Key key, bool isWrite)
    {
        ShardLocation? shard = Locate(client.Cluster.Map, key);
        return _marks.ContainsKey(new(shard?.Id, null, isWrite))
            || (SiloOf(shard) is { } silo && _marks.ContainsKey(new(null, silo, isWrite)));
    }

    private void Begin(Key key, bool isWrite)
    {
        ShardMap? map = client.Cluster.Map;
        ShardLocation? shard = Locate(map, key);
        Keep(new(shard?.Id, null, isWrite), [key]);
        if (SiloOf(shard) is { } silo)
        {
            // Any key will do for a probe, so these are found by trying.
            Keep(new(null, silo, isWrite), Enumerable.Range(0, 1000).Select(number => (Key)$"probe {number}").Prepend(key)
                .Where(probe => SiloOf(Locate(map, probe)) == silo).DistinctBy(probe => Locate(map, probe)).Take(ProbesPerSilo));
        }
    }

    /// <summary>Keeps the mark until the shard of one of the keys answers.</summary>
    private void Keep(Mark mark, IEnumerable<Key> probes)
    {
        if (!_marks.TryAdd(mark, true))
        {
            return;
        }

        bool isFirst = Interlocked.Increment(ref _marked) == 1;
        _ = Detached.Run(async () =>
        {
            using var answered = new CancellationTokenSource();
            await Task.WhenAny(probes.Select(key => ProbeAsync(key, mark.IsWrite, answered.Token).Observed()))
                .ConfigureAwait(false);
            await answered.CancelAsync().ConfigureAwait(false);
            _marks.TryRemove(mark, out _);
            if (Interlocked.Decrement(ref _marked) == 0 && !client.Cluster.Disposed.IsCancellationRequested)
            {
                client.Logger.CacheBack();
            }
        });
        if (isFirst)
        {
            client.Logger.CacheAway(timeout.TotalSeconds);
        }
    }

    /// <summary>Ends with any answer, a refusal too, or with the client.</summary>
    private async Task ProbeAsync(Key key, bool isWrite, CancellationToken token)
    {
        while (true)
        {
            try
            {
                _ = isWrite
                    ? await client.CompareAndSetAsync(key, NoEntry, NoEntry, null, token).ConfigureAwait(false)
                    : await client.ContainsAsync(key, token).ConfigureAwait(false);
                return;
            }
            catch (Exception error) when (error is ClusterUnavailableException or OutcomeUnknownException)
            {
                await Task.Delay(ProbePause, token).ConfigureAwait(false);
            }
        }
    }

    /// <summary>A shard or a silo. With neither, the whole cluster, which has never answered.</summary>
    private readonly record struct Mark(ShardId? Shard, string? Silo, bool IsWrite);
}
