using DistCuckoo.Table.Records;
using DistCuckoo.Table.Slots;

namespace DistCuckoo.Table.Rebuilding;

/// <summary>
/// Sheds dead bytes by moving the live records out of chosen chunks. A record does not know its slot, so the records are found
/// by sweeping the slots. Each sweep empties only a sixteenth of the arena, which bounds the extra memory.
/// </summary>
internal sealed class Compactor(RecordArena arena) : IEvictionVisitor
{
    /// <summary>Copying this many bytes counts as one unit of work, like moving one key.</summary>
    public const int BytesPerUnit = 64;

    private const int SweepShare = 16, SlotsPerUnit = 16, Stride = 256;

    // A sweep's chunks all lose their last records near its end, and unmapping them in one step would be a long pause.
    private const int UnitsPerRelease = 1024;

    private readonly Queue<Chunk> _chosen = new();
    private readonly List<Chunk> _sweepChunks = [];
    private CuckooSlots? _swept;
    private int _position;
    private int _chosenCount;
    private long _deadAtRefusal;

    public bool IsActive => _chosen.Count + _sweepChunks.Count > 0;

    public double Progress => IsActive ? 1 - ((double)(_chosen.Count + _sweepChunks.Count) / _chosenCount) : 1;

    private long SweepBytes => Math.Min(Math.Max(arena.LiveBytes / SweepShare, 1), arena.FreeChunks * (Chunk.Span / 4L));

    /// <summary>Chooses every chunk that wastes any bytes.</summary>
    public void StartFull()
    {
        _deadAtRefusal = 0;
        arena.ForgetHoles();
        Choose(deadShare: 0, long.MaxValue);
    }

    /// <summary>Chooses one sweep's worth of the oldest chunks that are at least as wasteful as the average.</summary>
    public void StartPartial()
    {
        if (arena.WastedBytes >= _deadAtRefusal)
        {
            Choose(0.99 * arena.WastedBytes / (arena.WastedBytes + arena.LiveBytes), SweepBytes);
        }
    }

    /// <summary>Does about this many units of work. The table must hold every key: no other is being emptied into it.</summary>
    public void Advance(CuckooSlots table, long units)
    {
        if (_swept != table)
        {
            StartSweep(table);
        }

        while (units > 0 && _swept is not null && _position < table.Length)
        {
            units -= Sweep(table, units);
        }

        if (_position >= table.Length)
        {
            EndSweep();
        }
    }

    public Slot Visit(Slot slot)
    {
        if (!IsLeaving(slot))
        {
            return slot;
        }

        try
        {
            return new Slot(slot.Hash, arena.Move(slot.Address));
        }
        catch (TableFullException)
        {
            // Compaction is optional, and the write that drives it has already succeeded. It resumes when there is more to gain.
            _deadAtRefusal = arena.WastedBytes + Chunk.Span;
            _chosen.Clear();
            EndSweep();
            return slot;
        }
    }

    private bool IsLeaving(Slot slot) => arena.Leaving[Chunk.IndexOf(slot.Address)];

    private void Choose(double deadShare, long liveBytes)
    {
        EndSweep();
        _chosen.Clear();
        for (Chunk? chunk = arena.Head, next; chunk is not null && liveBytes > 0; chunk = next)
        {
            next = chunk.Next;
            if (chunk.Waste > deadShare * (chunk.Used + chunk.Slack))
            {
                liveBytes -= chunk.Live;
                arena.Seal(chunk);
                if (chunk.Live > 0)
                {
                    _chosen.Enqueue(chunk);
                }
            }
        }

        _chosenCount = _chosen.Count;
    }

    // Also starts again when a rebuild has moved the keys to another table in the middle of a sweep.
    private void StartSweep(CuckooSlots table)
    {
        for (long room = _swept is null ? Math.Max(SweepBytes, 1) : 0; room > 0 && _chosen.TryDequeue(out Chunk? chunk);)
        {
            _sweepChunks.Add(chunk);
            room -= chunk.Live;
        }

        foreach (Chunk chunk in _sweepChunks)
        {
            arena.Leaving[chunk.Index] |= chunk.Live > 0;
        }

        _swept = table;
        _position = 0;
        table.Visitor = this;
        foreach (ref Slot slot in table.Spill)
        {
            slot = Visit(slot);
        }
    }

    private void EndSweep()
    {
        _swept?.Visitor = null;
        _swept = null;
        _sweepChunks.Clear();
        arena.Leaving.Clear();
    }

    // Finds a stride's records first and moves them after, so that their cache misses overlap.
    private long Sweep(CuckooSlots table, long units)
    {
        SlotArray slots = table.Array;
        Span<int> found = stackalloc int[Stride];
        int count = 0, end = Math.Min(_position + Stride, table.Length);
        for (int position = _position; position < end; position++)
        {
            found[count] = position;
            count += IsLeaving(slots[(uint)position]) ? 1 : 0;
        }

        foreach (int position in found[..count])
        {
            arena[slots[(uint)position].Address].Prefetch();
        }

        long spent = 0;
        foreach (int position in found[..count])
        {
            if (spent >= units)
            {
                end = position;
                break;
            }

            ref Slot slot = ref slots[(uint)position];
            int size = arena[slot.Address].Size;
            spent += 1 + (size / BytesPerUnit) + (arena.ChunkOf(slot.Address)!.Live == size ? UnitsPerRelease : 0);
            slot = Visit(slot);
        }

        _position = end;
        return spent + (Stride / SlotsPerUnit);
    }
}
