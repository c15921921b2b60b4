using DistCuckoo.Table;

namespace DistCuckoo.Grains.Data;

/// <summary>
/// The tags of expiring keys, soonest first: 16 bytes for each, and nothing for other keys. A changed or deleted key leaves
/// its entry behind, to be dropped when it comes due or when so many pile up that the heap is filtered into a new one.
/// </summary>
internal sealed class ExpiryIndex
{
    private const int EntryBytes = 16;
    private const int Slack = 1024;

    /// <summary>
    /// An expiry needs 48 bits. Bits of the tag fill the rest, so that equal entries leave the heap side by side.
    /// </summary>
    private const int TagBits = 15;

    private PriorityQueue<uint, long> _heap = new();
    private PriorityQueue<uint, long>? _unfiltered;
    private (uint Tag, long Order) _lastKept;
    private int _countAfterFilter;

    public bool IsEmpty => _heap.Count == 0 && _unfiltered is null;

    public long Bytes => ((long)_heap.Capacity + (_unfiltered?.Capacity ?? 0)) * EntryBytes;

    public void Add(uint tag, long expiresAt) => _heap.Enqueue(tag, (expiresAt << TagBits) | (tag & ((1u << TagBits) - 1)));

    /// <summary>Takes out a tag under which some key may have expired.</summary>
    public bool TryTakeDue(long now, out uint tag) => TryTakeDue(_heap, now, out tag) || TryTakeDue(_unfiltered, now, out tag);

    /// <summary>Does a little filtering if any is called for, and returns whether there is more to do.</summary>
    public bool Tidy(HashedTable table, int budget)
    {
        if (_unfiltered is null)
        {
            _countAfterFilter = Math.Min(_countAfterFilter, _heap.Count);
            if (_heap.Count <= (2L * Math.Min(_countAfterFilter, table.Count)) + Slack
                && _heap.Capacity <= (4L * _heap.Count) + Slack)
            {
                return false;
            }

            (_unfiltered, _heap, _lastKept) = (_heap, new(), default);
        }

        for (; budget > 0 && _unfiltered.TryDequeue(out uint tag, out long order); budget--)
        {
            if ((tag, order) != _lastKept && IsCurrent(table, tag, order >> TagBits))
            {
                _heap.Enqueue(tag, order);
                _lastKept = (tag, order);
            }
        }

        if (_unfiltered.Count == 0)
        {
            (_unfiltered, _countAfterFilter) = (null, _heap.Count);
        }

        return _unfiltered is not null;
    }

    private static bool TryTakeDue(PriorityQueue<uint, long>? heap, long now, out uint tag)
    {
        tag = 0;
        return heap is not null && heap.TryPeek(out _, out long order) && order >> TagBits <= now
            && heap.TryDequeue(out tag, out _);
    }

    private static bool IsCurrent(HashedTable table, uint tag, long expiresAt)
    {
        foreach (Entry entry in table.WithHash(tag))
        {
            if (entry.Stamp == expiresAt)
            {
                return true;
            }
        }

        return false;
    }
}
