namespace DistCuckoo.Grains.Ownership;

/// <summary>Keeps the latest <see cref="ClusterView"/>.</summary>
internal sealed class ClusterViews(Store store, Machine machine)
{
    /// <summary>A caller would rather have an old view than wait for a store that hangs.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromMilliseconds(750);

    /// <summary>However many clients ask, the store is read at most this often for them.</summary>
    private static readonly TimeSpan ShortestInterval = TimeSpan.FromMilliseconds(5);

    private readonly Lock _lock = new();
    private volatile ClusterView _current = new(store.HashSeed, [], []);
    private Task _running = Task.CompletedTask;
    private Task? _next;
    private long _begun;
    private long _published;

    public event Action? Refreshed;

    public ClusterView Current => _current;

    /// <summary>False until the store has first been read, which is after the silo has taken its first lease.</summary>
    public bool HasBeenRead => Volatile.Read(ref _published) > 0;

    public ClusterView Refresh()
    {
        long ticket = Interlocked.Increment(ref _begun);

        // Shards first: an owner that is then missing from the leases has really gone, and is not just too new.
        List<ShardRow> shards = store.Shards.ReadAll();
        var view = new ClusterView(store.HashSeed, store.Leases.ReadAll(), shards);
        lock (_lock)
        {
            if (ticket > _published)
            {
                (_current, _published) = (view, ticket);
            }
        }

        Refreshed?.Invoke();
        return view;
    }

    /// <summary>Returns a view that was read after this call began or, if the store does not answer, the latest.</summary>
    public async Task<ClusterView> RefreshAsync()
    {
        Task refresh;
        lock (_lock)
        {
            Task earlier = _running;
            refresh = _next ??= _running = machine.Run(() => RefreshForWaiters(earlier));
        }

        await refresh.WaitAsync(Patience, machine).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return _current;
    }

    private void RefreshForWaiters(Task earlier)
    {
        machine.Wait(earlier);
        machine.Sleep(ShortestInterval);
        lock (_lock)
        {
            _next = null;
        }

        try
        {
            Refresh();
        }
        catch (StoreException)
        {
            // The lease keeper reports the outage.
        }
    }
}
