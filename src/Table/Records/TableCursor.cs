using System.Numerics;
using DistCuckoo.Table.Records;

namespace DistCuckoo.Table;

/// <summary>
/// Yields each key that exists from the cursor's opening to its end exactly once, whatever happens to the table between calls.
/// It reads the arena in order, up to where the arena ended at its opening. A record that moves to the tail before the cursor
/// reaches it is marked as owed, and of the records past that end only the owed are read. So writes never add to its work.
/// </summary>
internal sealed class TableCursor : IDisposable
{
    private readonly RecordArena _arena;
    private readonly long _end;

    // A bit for each place where a record can start.
    private readonly Dictionary<Chunk, ulong[]> _owed = [];
    private Chunk? _chunk;
    private int _offset;
    private bool _disposed;

    public TableCursor(RecordArena arena)
    {
        _arena = arena;
        _chunk = arena.Head;
        _end = arena.Tail?.OrderOf(arena.Tail.Used) ?? 0;
        arena.Cursors.Add(this);
    }

    /// <exception cref="ObjectDisposedException">The cursor or its table has been disposed.</exception>
    public bool TryNext(out Entry entry)
    {
        ObjectDisposedException.ThrowIf(_disposed, this);
        while (_chunk is { } chunk)
        {
            if (_offset >= chunk.Used || (chunk.OrderOf(_offset) >= _end && !SkipToOwed(chunk)))
            {
                Leave(chunk);
                continue;
            }

            Record record = chunk.First.At(_offset);
            _offset += record.Size;
            if (!record.IsDead)
            {
                entry = new Entry(record);
                return true;
            }
        }

        _arena.Cursors.Remove(this);
        entry = default;
        return false;
    }

    public void Dispose()
    {
        _disposed = true;
        _chunk = null;
        _owed.Clear();
        _arena.Cursors.Remove(this);
    }

    internal void OnMoved(uint from, uint to)
    {
        Chunk source = _arena.ChunkOf(from)!, target = _arena.ChunkOf(to)!;
        long order = source.OrderOf(Chunk.OffsetOf(from));
        if (_chunk is null || order < _chunk.OrderOf(_offset) || (order >= _end && !IsOwed(source, Chunk.OffsetOf(from))))
        {
            return;
        }

        if (!_owed.TryGetValue(target, out ulong[]? bits))
        {
            _owed[target] = bits = new ulong[(Math.Min(target.Memory.Length, Chunk.Span) / Record.Alignment / 64) + 1];
        }

        int place = Chunk.OffsetOf(to) / Record.Alignment;
        bits[place / 64] |= 1UL << place;
    }

    internal void OnReleased(Chunk chunk)
    {
        if (chunk == _chunk)
        {
            Leave(chunk);
        }

        _owed.Remove(chunk);
    }

    private void Leave(Chunk chunk)
    {
        _owed.Remove(chunk);
        _chunk = chunk.Next;
        _offset = 0;
    }

    private bool IsOwed(Chunk chunk, int offset)
    {
        int place = offset / Record.Alignment;
        return _owed.TryGetValue(chunk, out ulong[]? bits) && (bits[place / 64] & (1UL << place)) != 0;
    }

    private bool SkipToOwed(Chunk chunk)
    {
        if (!_owed.TryGetValue(chunk, out ulong[]? bits))
        {
            return false;
        }

        int place = _offset / Record.Alignment;
        ulong ahead = ulong.MaxValue << place;
        for (int word = place / 64; word < bits.Length; word++, ahead = ulong.MaxValue)
        {
            if ((bits[word] & ahead) != 0)
            {
                _offset = ((word * 64) + BitOperations.TrailingZeroCount(bits[word] & ahead)) * Record.Alignment;
                return true;
            }
        }

        return false;
    }
}
