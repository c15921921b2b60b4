namespace DistCuckoo.Table.Records;

/// <summary>
/// Goes round the live records for ever, oldest first. A lap ends where the arena ended when it began, so a record that was
/// just written waits about a whole lap for the hand. Unlike a cursor it costs writes nothing, and may miss a record that moves.
/// </summary>
internal sealed class ClockHand(RecordArena arena)
{
    private Chunk? _chunk;
    private int _offset;
    private long _lapEnd;

    /// <summary>Returns false between two laps, and if the table is empty. The table may change between calls.</summary>
    public bool TryNext(out Entry entry)
    {
        while (arena.LiveBytes > 0)
        {
            if (_chunk is null || _chunk.OrderOf(_offset) >= _lapEnd)
            {
                (_chunk, _offset, _lapEnd) = (arena.Head, 0, arena.Tail!.OrderOf(arena.Tail.Used));
                break;
            }

            if (_chunk.IsReleased || _offset >= _chunk.Used)
            {
                Chunk next = arena.After(_chunk)!;
                (_chunk, _offset) = (next.OrderOf(0) > _chunk.OrderOf(0) ? next : null, 0);
            }
            else
            {
                Record record = _chunk.First.At(_offset);
                _offset += record.Size;
                if (!record.IsDead)
                {
                    entry = new Entry(record);
                    return true;
                }
            }
        }

        entry = default;
        return false;
    }
}
