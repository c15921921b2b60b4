using System.Collections.Concurrent;
using DistCuckoo.Diagnostics;

namespace DistCuckoo.Caching;

/// <summary>
/// The table is durable, so after an outage it still holds what the cache failed to replace or remove. This remembers those
/// keys, and keeps trying to repair each until that works, or a later write does.
/// </summary>
internal sealed class Repairs(DistCuckooClient client)
{
    private const int MaxBytes = 16 * 1024 * 1024;

    /// <summary>About what a repair's tasks take beside its key.</summary>
    private const int BytesPerRepair = 1024;

    private static readonly TimeSpan Pause = TimeSpan.FromSeconds(1);

    private readonly ConcurrentDictionary<Key, Func<Task>> _due = [];
    private readonly Dictionary<Key, Task> _underWay = [];
    private int _bytes;
    private volatile bool _warned;

    public bool IsDue(Key key) => _due.ContainsKey(key);

    /// <summary>Runs a write. If it fails, <paramref name="repair"/> takes the place of any earlier one for its key.</summary>
    public async Task GuardAsync(Key key, Func<Task> write, Func<Task> repair)
    {
        _due.TryGetValue(key, out Func<Task>? earlier);
        try
        {
            await write().ConfigureAwait(false);
        }
        catch (DistCuckooException error)
        {
            Task first = Add(key, repair);
            if (error is MemoryLimitException)
            {
                // The shard answers, so the older value can be gone before the caller hears of the refusal.
                await first.ConfigureAwait(false);
            }

            throw;
        }

        if (earlier is not null)
        {
            Settle(key, earlier);
        }

        if (earlier is not null && UnderWay(key) is { } attempt)
        {
            // It cannot be recalled, and may land after this write.
            await attempt.ConfigureAwait(false);
            await GuardAsync(key, write, repair).ConfigureAwait(false);
        }
    }

    /// <summary>Returns the repair's first try, which does not throw.</summary>
    private Task Add(Key key, Func<Task> repair)
    {
        lock (_due)
        {
            if (_due.ContainsKey(key))
            {
                _due[key] = repair;
                return Task.CompletedTask;
            }

            if (_bytes < MaxBytes)
            {
                _due[key] = repair;
                _bytes += key.Length + BytesPerRepair;
                var tried = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
                _ = Detached.Run(() => RunAsync(key, tried)).Observed();
                return tried.Task;
            }
        }

        if (!_warned)
        {
            _warned = true;
            client.Logger.TooManyFailedCacheWrites();
        }

        return Task.CompletedTask;
    }

    /// <summary>Leaves a repair that has come since.</summary>
    private void Settle(Key key, Func<Task> repair)
    {
        lock (_due)
        {
            if (_due.TryGetValue(key, out Func<Task>? due) && ReferenceEquals(due, repair))
            {
                _due.TryRemove(key, out _);
                _bytes -= key.Length + BytesPerRepair;
                _warned &= _bytes > 0;
            }
        }
    }

    private Task? UnderWay(Key key)
    {
        lock (_due)
        {
            return _underWay.GetValueOrDefault(key);
        }
    }

    private async Task<bool> TryOnceAsync(Key key)
    {
        var ended = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Func<Task>? repair;
        lock (_due)
        {
            if (!_due.TryGetValue(key, out repair))
            {
                return true;
            }

            if (!_underWay.TryAdd(key, ended.Task))
            {
                return false;
            }
        }

        try
        {
            await repair().ConfigureAwait(false);
            Settle(key, repair);
            return true;
        }
        catch (DistCuckooException)
        {
            return false;
        }
        finally
        {
            lock (_due)
            {
                _underWay.Remove(key);
            }

            ended.SetResult();
        }
    }

    private async Task RunAsync(Key key, TaskCompletionSource tried)
    {
        try
        {
            while (IsDue(key))
            {
                if (!await TryOnceAsync(key).ConfigureAwait(false))
                {
                    tried.TrySetResult();
                    await Task.Delay(Pause, client.Cluster.Disposed).ConfigureAwait(false);
                }
            }
        }
        finally
        {
            tried.TrySetResult();
        }
    }
}
