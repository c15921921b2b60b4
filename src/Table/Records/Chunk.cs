using DistCuckoo.Table.Memory;

namespace DistCuckoo.Table.Records;

/// <summary>A run of records in the order of their writing. An address is a chunk's index, then an offset into it.</summary>
internal sealed class Chunk(int index, long sequence, int capacity) : IDisposable
{
    /// <summary>Every record starts within this many bytes of its chunk's start. The last one may end far beyond.</summary>
    public const int Span = Record.Alignment << OffsetBits;

    public const int MaxCount = 1 << (32 - OffsetBits);

    /// <summary>
    /// How far past a record's start a prefetch reads. Chunks keep that much spare, so the read is always legal.
    /// </summary>
    public const int ReadAhead = 63;

    /// <summary>A chunk's two objects and its entries in the arena's arrays.</summary>
    private const int ObjectBytes = 160;

    private const int OffsetBits = 18;

    private long _touched;

    public NativeBlock Memory { get; } = new(NativeBlock.RoundUp(capacity + ReadAhead));

    public int Index => index;

    public Chunk? Previous { get; set; }

    public Chunk? Next { get; set; }

    public int Used { get; private set; }

    public int Live { get; set; }

    public int Dead => Used - Live;

    /// <summary>The memory past its last record, once none will go there, if that is worth a compaction.</summary>
    public int Slack { get; private set; }

    public int Waste => Dead + Slack;

    /// <summary>No live record has an earlier stamp.</summary>
    public long EarliestStamp { get; set; } = long.MaxValue;

    /// <summary>The earliest stamp that was passed over or written since a sweep last came to the chunk.</summary>
    public long EarliestKept { get; set; } = long.MaxValue;

    /// <summary>Whether the chunk takes no more records, as when a compaction has chosen it or it has been freed.</summary>
    public bool IsSealed { get; set; }

    public bool IsReleased => Memory.IsClosed;

    /// <summary>The bytes in which a record can still start and end.</summary>
    public long Room => IsSealed || Used >= Span ? 0 : Memory.Length - ReadAhead - Used;

    public long ResidentBytes => ObjectBytes + Memory.ResidentBytes(Math.Max(Used, _touched));

    public unsafe Record First => new(Memory.Start);

    public static int IndexOf(uint address) => (int)(address >> OffsetBits);

    public static int OffsetOf(uint address) => (int)(address & ((1 << OffsetBits) - 1)) * Record.Alignment;

    public uint AddressOf(int offset) => ((uint)index << OffsetBits) | (uint)(offset / Record.Alignment);

    /// <summary>A number that orders records by the time of their writing, though indexes are reused.</summary>
    public long OrderOf(int offset) => (sequence * 2 * Span) + Math.Min(offset, Span);

    public bool Fits(int size) => size <= Room;

    /// <summary>Sets aside room for a record at the end, and returns its offset.</summary>
    public int Take(int size)
    {
        int offset = Used;
        Used += size;

        // Only tables of some size can afford to hold pages ahead of need.
        if (Used > _touched && Memory.Length >= Span)
        {
            long end = Math.Min(Memory.ResidentBytes(Used + NativeBlock.TouchStep), Memory.Length);
            Memory.Touch(_touched, end);
            _touched = end;
        }

        return offset;
    }

    /// <summary>Notes that nothing more will be added at the end, and returns by how much that raises the slack.</summary>
    public int GiveUpRoom()
    {
        int before = Slack, unused = (int)(ResidentBytes - Used);
        Slack = unused > Used / 8 ? unused : 0;
        return Slack - before;
    }

    public void Dispose() => Memory.Dispose();
}
