namespace DistCuckoo.Table.Records;

/// <summary>
/// Finds the entries whose stamps have come due, with no index of them. Each chunk knows a stamp that none of its records is
/// earlier than, and the sweep reads only the chunks where that is due, each in its turn. Reading one makes its bound exact.
/// </summary>
internal sealed class StampSweep(RecordArena arena)
{
    // Small records stream from memory. From a kibibyte on, each costs a whole cache miss, which is as long as 16 small ones.
    private const int BytesPerUnit = 64, MostUnits = 16;

    private Chunk? _chunk;

    /// <summary>Where the next record of the chunk starts, or -1 once it has been read.</summary>
    private int _offset = -1;

    /// <summary>False if no entry has a stamp up to <paramref name="now"/>. True means only that some may.</summary>
    public bool MayFind(long now) => arena.EarliestStamp <= now;

    /// <summary>
    /// Reads on to the next entry that is due, which the caller must remove, or until the budget is spent or nothing is due.
    /// The table may change between calls.
    /// </summary>
    /// <param name="now">The latest stamp that is due.</param>
    /// <param name="budget">Falls by one for each small record read, which takes some five nanoseconds.</param>
    /// <param name="entry">The entry.</param>
    public bool TryNext(long now, ref int budget, out Entry entry)
    {
        while (budget > 0 && MayFind(now) && (IsReading(now) || TryStartChunk(now, ref budget)))
        {
            if (TryReadOn(_chunk!, now, ref budget, out entry))
            {
                return true;
            }
        }

        entry = default;
        return false;
    }

    private bool IsReading(long now) => _offset >= 0 && _chunk is { IsReleased: false } && _chunk.EarliestStamp <= now;

    private bool TryReadOn(Chunk chunk, long now, ref int budget, out Entry entry)
    {
        (Record first, int offset, int used, int left) = (chunk.First, _offset, chunk.Used, budget);
        long earliest = chunk.EarliestKept;
        bool found = false;
        entry = default;
        while (offset < used && left > 0 && !found)
        {
            Record record = first.At(offset);
            int size = record.Size;
            offset += size;
            left -= Math.Min(1 + (size / BytesPerUnit), MostUnits);
            long stamp = record.IsDead ? 0 : record.Stamp;
            if (stamp > now)
            {
                earliest = Math.Min(earliest, stamp);
            }
            else if (stamp != 0)
            {
                entry = new Entry(record);
                found = true;
            }
        }

        (chunk.EarliestKept, _offset, budget) = (earliest, offset, left);
        if (offset >= used && !found)
        {
            (chunk.EarliestStamp, _offset) = (earliest, -1);
        }

        return found;
    }

    // Goes once round the chunks from the last one read. If none is due, the arena's own bound becomes exact.
    private bool TryStartChunk(long now, ref int budget)
    {
        Chunk? chunk = _chunk;
        long earliest = long.MaxValue;
        for (int left = arena.ChunkCount; left > 0; left--, budget--)
        {
            chunk = arena.After(chunk)!;
            if (chunk.EarliestStamp <= now)
            {
                (_chunk, _offset, chunk.EarliestKept) = (chunk, 0, long.MaxValue);
                return true;
            }

            earliest = Math.Min(earliest, chunk.EarliestStamp);
        }

        arena.EarliestStamp = earliest;
        return false;
    }
}
