using System.Diagnostics;

namespace DistCuckoo.Connecting;

/// <summary>
/// Joins small frames of reads, or of writes, for one silo's shards into one Orleans call. As in a lane, a frame goes at
/// once if no call is under way, and otherwise with all that gather meanwhile.
/// </summary>
internal sealed class Bundler(IGrainFactory grains, string silo, bool isWrite)
{
    private const int LargestBundle = 128 * 1024;

    /// <summary>Clients pick one of this many grains on a silo, so that their bundles run side by side.</summary>
    private const int GrainsPerSilo = 256;

    /// <summary>A call that takes longer no longer holds others back, so that one lost reply stalls nothing else.</summary>
    private static readonly TimeSpan LongestHold = TimeSpan.FromMilliseconds(20);

    /// <summary>Bounds the wait for answered callers in a process whose thread pool is never idle.</summary>
    private static readonly TimeSpan LongestGather = TimeSpan.FromMicroseconds(500);

    private readonly IBundleGrain _grain =
        grains.GetGrain<IBundleGrain>(PinnedKey.For(new ShardId(Random.Shared.Next(GrainsPerSilo)), silo));

    private readonly Queue<Waiting> _waiting = new();
    private List<TaskCompletionSource> _nextTurn = [];
    private bool _sending;

    public static Task<ShardReply> SendAlone(IShardGrain shard, AddressedFrame frame) => frame.Id is { } id
        ? shard.Write(frame.HashSeed, id, frame.Operations).AsTask()
        : shard.Read(frame.HashSeed, frame.Operations).AsTask();

    /// <summary>
    /// Completes just before the next call leaves, or at once if one could leave now. A lane that waits for it fills its
    /// frame meanwhile, instead of closing it early only to have it wait here.
    /// </summary>
    public Task NextTurn()
    {
        lock (_waiting)
        {
            if (!_sending)
            {
                return Task.CompletedTask;
            }

            // A task for each lane, because a task runs only its first continuation inline.
            _nextTurn.Add(new TaskCompletionSource());
            return _nextTurn[^1].Task;
        }
    }

    public Task<ShardReply> Send(IShardGrain shard, AddressedFrame frame)
    {
        var waiting = new Waiting(shard, frame);
        bool wasSending;
        lock (_waiting)
        {
            _waiting.Enqueue(waiting);
            (wasSending, _sending) = (_sending, true);
        }

        if (!wasSending)
        {
            _ = SendAllAsync();
        }

        return waiting.Task;
    }

    private static async Task RelayAsync(Waiting waiting)
    {
        try
        {
            waiting.SetResult(await SendAlone(waiting.Shard, waiting.Frame).ConfigureAwait(false));
        }
        catch (Exception error)
        {
            waiting.SetException(error);
        }
    }

    private async Task SendAllAsync()
    {
        while (Take() is { } bundle)
        {
            await (bundle is [var only] ? RelayAsync(only) : CallAsync(bundle))
                .WaitAsync(LongestHold).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

            // The callers who were just answered are queued on the thread pool, and many will call again at once.
            // Letting them run first keeps them in one bundle, and for writes in one commit.
            long answeredAt = Stopwatch.GetTimestamp();
            while (bundle.Count > 1 && ThreadPool.PendingWorkItemCount > 0
                && Stopwatch.GetElapsedTime(answeredAt) < LongestGather)
            {
                await Task.Yield();
            }
        }
    }

    private List<Waiting>? Take()
    {
        while (true)
        {
            List<TaskCompletionSource> lanes;
            lock (_waiting)
            {
                if (_nextTurn.Count == 0)
                {
                    _sending = _waiting.Count > 0;
                    return _sending ? Dequeue() : null;
                }

                (lanes, _nextTurn) = (_nextTurn, []);
            }

            // The lanes go on inline, and add their frames.
            lanes.ForEach(lane => lane.SetResult());
        }
    }

    private List<Waiting> Dequeue()
    {
        var bundle = new List<Waiting>(_waiting.Count);
        for (int bytes = 0;
            bytes < LargestBundle && _waiting.TryDequeue(out Waiting? next);
            bytes += next.Frame.Operations.Length)
        {
            bundle.Add(next);
        }

        return bundle;
    }

    private async Task CallAsync(List<Waiting> bundle)
    {
        ShardReply[] replies;
        try
        {
            AddressedFrame[] frames = [.. bundle.Select(waiting => waiting.Frame)];
            replies = isWrite
                ? await _grain.Write(frames).ConfigureAwait(false)
                : await _grain.Read(frames).ConfigureAwait(false);
            ArgumentOutOfRangeException.ThrowIfNotEqual(replies.Length, frames.Length);
        }
        catch (Exception error)
        {
            bundle.ForEach(waiting => waiting.SetException(error));
            return;
        }

        for (int i = 0; i < replies.Length; i++)
        {
            if (replies[i].Status == ReplyStatus.SendAlone)
            {
                _ = RelayAsync(bundle[i]);
            }
            else
            {
                bundle[i].SetResult(replies[i]);
            }
        }
    }

    /// <summary>Only the SDK's own code waits on it, so it can go on inline.</summary>
    private sealed class Waiting(IShardGrain shard, AddressedFrame frame) : TaskCompletionSource<ShardReply>
    {
        public IShardGrain Shard => shard;

        public AddressedFrame Frame => frame;
    }
}
