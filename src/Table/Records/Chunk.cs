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

    private const int OffsetBits = 18;

    private long _touched;

    public NativeBlock Memory { get; } = new(NativeBlock.RoundUp(capacity + ReadAhead));

    public int Index => index;

    public Chunk? Previous { get; set; }

    public Chunk? Next { get; set; }

    public int Used { get; private set; }

    public int Live { get; set; }

    public int Dead => Used - Live;

    /// <summary>Whether the chunk takes no more records, as when a compaction has chosen it or it has been freed.</summary>
    public bool IsSealed { get; set; }

    public long ResidentBytes => Memory.ResidentBytes(Math.Max(Used, _touched));

    public unsafe Record First => new(Memory.Start);

    public static int IndexOf(uint address) => (int)(address >> OffsetBits);

    public static int OffsetOf(uint address) => (int)(address & ((1 << OffsetBits) - 1)) * Record.Alignment;

    public uint AddressOf(int offset) => ((uint)index << OffsetBits) | (uint)(offset / Record.Alignment);

    /// <summary>A number that orders records by the time of their writing, though indexes are reused.</summary>
    public long OrderOf(int offset) => (sequence * 2 * Span) + Math.Min(offset, Span);

    public bool Fits(int size) => !IsSealed && Used < Span && size <= Memory.Length - ReadAhead - Used;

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

    public void Dispose() => Memory.Dispose();
}
