using System.Runtime.InteropServices;

namespace DistCuckoo.Grains.Serving;

/// <summary>
/// Makes the sorted list of a shard's tags that its scans share: 4 bytes a key. A list holds every key that existed throughout
/// its making. So a scan's first page needs one begun since the shard last gained a key, and its other pages can use that one or
/// any later one, and never wait for the lists that other scans have asked for.
/// </summary>
internal sealed class TagLists(Shard shard, Machine machine)
{
    private const int IdleMilliseconds = 30_000;
    private const int TagsPerSlice = 8192;

    /// <summary>Never held while waiting for the shard's lock.</summary>
    private readonly Lock _lock = new();
    private Listing? _ready;
    private Listing? _latest;
    private int _scans;
    private long _lastUsed;
    private long _bytes;

    public long Bytes => Volatile.Read(ref _bytes);

    /// <exception cref="FencedException">The shard has ended.</exception>
    public Task<List<uint>> For(bool isFirstPage)
    {
        long additions = isFirstPage ? shard.Slice(data => data.Table.Additions) : 0;
        lock (_lock)
        {
            _lastUsed = machine.Milliseconds;
            _scans += isFirstPage ? 1 : 0;
            if (_ready?.Additions >= additions)
            {
                return _ready.Tags;
            }

            if (_latest is null || _latest.Additions < additions)
            {
                // One list is made at a time, and scans that start meanwhile share the next.
                Task earlier = _latest?.Tags ?? Task.CompletedTask;
                var listing = new Listing();
                listing.Tags = machine.Run(() => Make(listing, Interlocked.Exchange(ref earlier, Task.CompletedTask)));
                _latest = listing;
            }

            return _latest.Tags;
        }
    }

    public void EndScan()
    {
        lock (_lock)
        {
            if (--_scans <= 0)
            {
                Forget();
            }
        }
    }

    /// <summary>Frees the list of scans that were abandoned. One that does come back just has it made again.</summary>
    public void ForgetIfIdle()
    {
        lock (_lock)
        {
            if (machine.Milliseconds - _lastUsed > IdleMilliseconds)
            {
                Forget();
            }
        }
    }

    private void Forget()
    {
        SetReady(null);
        _scans = 0;
    }

    private void SetReady(Listing? listing)
    {
        Interlocked.Add(ref _bytes, (listing?.Bytes ?? 0) - (_ready?.Bytes ?? 0));
        _ready = listing;
    }

    private List<uint> Make(Listing listing, Task earlier)
    {
        machine.Wait(earlier);
        try
        {
            List<uint> tags = Collect(listing);
            lock (_lock)
            {
                SetReady(listing);
            }

            return tags;
        }
        finally
        {
            lock (_lock)
            {
                Interlocked.Add(ref _bytes, -listing.Bytes);
                _latest = _latest == listing ? null : _latest;
            }
        }
    }

    private List<uint> Collect(Listing listing)
    {
        (long additions, int count) = shard.Slice(data => (data.Table.Additions, data.Table.Count));

        // The walk starts a moment later, and may find some more.
        var tags = new List<uint>(count + Limits.FrameOperations);
        lock (_lock)
        {
            // Before the walk, so that it begins after every scan that has counted on this list.
            listing.Additions = additions;
            Interlocked.Add(ref _bytes, listing.Bytes = (long)tags.Capacity * sizeof(uint));
        }

        shard.Walk(
            TagsPerSlice,
            (data, entry) => tags.Add(RoutingHash.Tag(data.Hash(entry.Key))),
            between: () => machine.Sleep(TimeSpan.Zero));
        tags.Sort();
        int distinct = 0;
        for (int i = 0; i < tags.Count; i++)
        {
            if (i == 0 || tags[i] != tags[distinct - 1])
            {
                tags[distinct++] = tags[i];
            }
        }

        CollectionsMarshal.SetCount(tags, distinct);
        return tags;
    }

    private sealed class Listing
    {
        /// <summary>The keys that the table had gained when the list was begun. Until then, it will do for any scan.</summary>
        public long Additions { get; set; } = long.MaxValue;

        public long Bytes { get; set; }

        public Task<List<uint>> Tags { get; set; } = null!;
    }
}
