namespace DistCuckoo.Resp.Running;

/// <summary>
/// Lets a compare-and-swap that has lost a race have its key to itself, as far as this port's connections go. Otherwise a
/// GETSET would never win against a stream of INCRs.
/// </summary>
internal sealed class Turns
{
    private readonly Dictionary<Key, Task> _last = [];
    private volatile int _keys;

    /// <summary>Ends when all who now have or await a turn on the key are done.</summary>
    public Task Passed(Key key)
    {
        if (_keys == 0)
        {
            return Task.CompletedTask;
        }

        lock (_last)
        {
            return _last.GetValueOrDefault(key, Task.CompletedTask);
        }
    }

    public async Task TakeAsync(Key key, Func<Task> work)
    {
        var mine = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Task earlier;
        lock (_last)
        {
            earlier = Passed(key);
            _last[key] = mine.Task;
            _keys = _last.Count;
        }

        try
        {
            await earlier;
            await work();
        }
        finally
        {
            lock (_last)
            {
                if (_last[key] == mine.Task)
                {
                    _last.Remove(key);
                    _keys = _last.Count;
                }
            }

            mine.SetResult();
        }
    }
}
