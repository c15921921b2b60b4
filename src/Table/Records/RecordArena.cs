using System.Runtime.CompilerServices;
using DistCuckoo.Table.Memory;

namespace DistCuckoo.Table.Records;

/// <summary>
/// A log of records in chunks. A record that is removed or outgrown is marked dead where it lies, and a chunk goes back
/// to the operating system with its last live record. While a cursor is open, records are written only at the tail.
/// </summary>
internal sealed class RecordArena(int maxChunks) : IDisposable
{
    private const int SmallestChunk = 256;

    private readonly Stack<int> _freeIndexes = new();
    private readonly RecentHoles _holes = new();

    // Index 0 stays unused, which keeps addresses 0 and 1 for empty slots and tombstones.
    private Chunk?[] _chunks = new Chunk?[2];
    private Record[] _starts = new Record[2];
    private bool[] _leaving = new bool[2];
    private long _sequence;
    private long _resident;
    private long _slack;

    // A former tail that still has room. Without it, each large record would end a chunk of small ones.
    private Chunk? _spare;

    public Chunk? Head { get; private set; }

    public Chunk? Tail { get; private set; }

    public List<TableCursor> Cursors { get; } = [];

    public long PayloadBytes { get; private set; }

    public long LiveBytes { get; private set; }

    public long DeadBytes { get; private set; }

    /// <summary>What a compaction would free: dead records, and the room that chunks were left with.</summary>
    public long WastedBytes => DeadBytes + _slack;

    public long AllocatedBytes => _resident + _holes.AllocatedBytes;

    /// <summary>No live record has an earlier stamp.</summary>
    public long EarliestStamp { get; set; } = long.MaxValue;

    public int ChunkCount { get; private set; }

    public int FreeChunks => maxChunks - 1 - ChunkCount;

    /// <summary>By chunk index, whether a compaction is emptying the chunk. Releasing the chunk clears its mark.</summary>
    public Span<bool> Leaving => _leaving;

    public Record this[uint address]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => _starts[Chunk.IndexOf(address)].At(Chunk.OffsetOf(address));
    }

    public Chunk? ChunkOf(uint address) => _chunks[Chunk.IndexOf(address)];

    /// <summary>The next chunk, or after the last one the first. The given one may have been released.</summary>
    public Chunk? After(Chunk? chunk)
    {
        do
        {
            chunk = chunk?.Next;
        }
        while (chunk is { IsReleased: true });

        return chunk ?? Head;
    }

    /// <exception cref="TableFullException">There is no room; nothing has changed.</exception>
    public uint Append(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, long stamp) =>
        Append(key, value, stamp, reserve: Math.Max(2, maxChunks / 128));

    /// <summary>Overwrites a record in place, if it keeps its size.</summary>
    public bool TryOverwrite(uint address, int keyLength, ReadOnlySpan<byte> value, long stamp)
    {
        Record record = this[address];
        int growth = value.Length - record.ValueAfter(keyLength).Length;
        if (!record.TryOverwrite(keyLength, value, stamp))
        {
            return false;
        }

        PayloadBytes += growth;
        if (stamp != 0)
        {
            NoteStamp(ChunkOf(address)!, stamp);
        }

        return true;
    }

    /// <summary>Writes a record anew with another value, which may lie in the arena, and returns its address.</summary>
    /// <exception cref="TableFullException">There is no room; nothing has changed.</exception>
    public uint Replace(uint address, ReadOnlySpan<byte> value, long stamp) =>
        Supersede(address, Append(this[address].Key, value, stamp));

    /// <summary>
    /// Moves a record to the tail. It may use the chunks that writes must leave, so a full arena can be compacted.
    /// </summary>
    public uint Move(uint address)
    {
        Record record = this[address];
        return Supersede(address, Append(record.Key, record.Value, record.Stamp, reserve: 0));
    }

    public void Free(uint address)
    {
        Record record = this[address];
        Chunk chunk = ChunkOf(address)!;
        int size = record.Size;
        PayloadBytes -= record.PayloadLength;
        record.MarkDead();
        LiveBytes -= size;
        DeadBytes += size;
        chunk.Live -= size;

        // A tail with room stays, or setting and removing one key would map and unmap a chunk each time.
        if (chunk.Live == 0 && (chunk != Tail || !chunk.Fits(size)))
        {
            Release(chunk);
        }

        _holes.Add(chunk, Chunk.OffsetOf(address), size);
    }

    public void ForgetHoles() => _holes.Clear();

    /// <summary>Stops a chunk from taking records, and releases it if it has no live ones.</summary>
    public void Seal(Chunk chunk)
    {
        chunk.IsSealed = true;
        if (chunk.Live == 0)
        {
            Release(chunk);
        }
    }

    public void Dispose()
    {
        while (Head is not null)
        {
            Release(Head);
        }
    }

    private uint Append(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, long stamp, int reserve)
    {
        int size = Record.SizeOf(key.Length, value.Length, stamp);
        Chunk? last = Tail;
        Chunk chunk;
        int offset;
        if (Cursors.Count == 0 && _holes.TryTake(size, out (Chunk, int) hole))
        {
            (chunk, offset) = hole;
            DeadBytes -= size;
        }
        else
        {
            chunk = _spare is { } spare && spare.Fits(size) && Cursors.Count == 0 ? spare
                : last is not null && last.Fits(size) ? last
                : AddChunk(size, reserve);
            _resident -= chunk.ResidentBytes;
            offset = chunk.Take(size);
            _resident += chunk.ResidentBytes;
        }

        if (stamp != 0)
        {
            NoteStamp(chunk, stamp);
        }

        chunk.Live += size;
        chunk.First.At(offset).Write(key, value, stamp);
        LiveBytes += size;
        PayloadBytes += key.Length + value.Length;
        if (last is { Live: 0 } && last != Tail)
        {
            Release(last);
        }

        return chunk.AddressOf(offset);
    }

    private void NoteStamp(Chunk chunk, long stamp)
    {
        chunk.EarliestKept = Math.Min(chunk.EarliestKept, stamp);
        chunk.EarliestStamp = Math.Min(chunk.EarliestStamp, stamp);
        EarliestStamp = Math.Min(EarliestStamp, stamp);
    }

    private uint Supersede(uint from, uint to)
    {
        Record successor = this[to];
        successor.Uses = this[from].Uses;
        foreach (TableCursor cursor in Cursors)
        {
            cursor.OnMoved(from, to);
        }

        Free(from);
        return to;
    }

    private Chunk AddChunk(int recordSize, int reserve)
    {
        if (FreeChunks <= reserve)
        {
            throw new TableFullException(
                $"The table has used up its record addresses, with {LiveBytes} bytes live and {DeadBytes} dead.");
        }

        int index = _freeIndexes.TryPeek(out int free) ? free : ChunkCount + 1;
        if (index == _chunks.Length)
        {
            Array.Resize(ref _chunks, index * 2);
            Array.Resize(ref _starts, index * 2);
            Array.Resize(ref _leaving, index * 2);
        }

        // Chunks grow with the table, so a small one stays small, and hold a whole number of records like the first.
        // Once they are mapped they grow more slowly, since a compaction needs a chunk's worth of extra memory.
        long share = Math.Max(Math.Min(LiveBytes / 2, NativeBlock.SmallestMapping), LiveBytes / 8);
        int wanted = (int)Math.Clamp(share, SmallestChunk, Chunk.Span - NativeBlock.PageSize);
        var chunk = new Chunk(index, ++_sequence, (wanted + recordSize - 1) / recordSize * recordSize) { Previous = Tail };
        _freeIndexes.TryPop(out _);
        _chunks[index] = chunk;
        _starts[index] = chunk.First;
        ChunkCount++;
        _resident += chunk.ResidentBytes;
        if (Tail is { } last && last != _spare)
        {
            (_spare, Chunk? left) = last.Room > (_spare?.Room ?? 0) && last.Live > 0 ? (last, _spare) : (_spare, last);
            _slack += left?.GiveUpRoom() ?? 0;
        }

        Tail?.Next = chunk;
        Head ??= chunk;
        return Tail = chunk;
    }

    private void Release(Chunk chunk)
    {
        foreach (TableCursor cursor in Cursors)
        {
            cursor.OnReleased(chunk);
        }

        chunk.Previous?.Next = chunk.Next;
        chunk.Next?.Previous = chunk.Previous;
        Head = chunk == Head ? chunk.Next : Head;
        if (chunk == Tail)
        {
            // Cursors count on every new record coming after all that they know.
            Tail = chunk.Previous;
            Tail?.IsSealed |= Tail != _spare || Cursors.Count > 0;
        }

        _spare = chunk == _spare ? null : _spare;
        _resident -= chunk.ResidentBytes;
        _slack -= chunk.Slack;
        DeadBytes -= chunk.Dead;
        _chunks[chunk.Index] = null;
        _starts[chunk.Index] = default;
        _leaving[chunk.Index] = false;
        _freeIndexes.Push(chunk.Index);
        ChunkCount--;
        chunk.IsSealed = true;
        chunk.Dispose();
    }
}
