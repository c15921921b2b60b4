using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistCuckoo.Table.Memory;

namespace DistCuckoo.Table.Records;

/// <summary>
/// A view of one packed entry.
/// <code>
/// short:  | dead:1 stamped:1 key length:6 | value length:8 |                                  key | value | stamp? | pad?
/// long:   | dead:1 stamped:1 all ones:6   | unused:8       | key length:16 | value length:32 | key | value | stamp? | pad?
/// </code>
/// </summary>
internal readonly unsafe struct Record(byte* start)
{
    public const int MaxKeyLength = ushort.MaxValue;
    public const int MaxValueLength = 1 << 28;

    /// <summary>Records start at even offsets, so that a 32-bit address spans 8 GiB.</summary>
    public const int Alignment = 2;

    private const int DeadFlag = 0x80, StampFlag = 0x40, LongForm = 0x3F;
    private const int ShortHeader = 2, LongHeader = 8;

    public bool IsDead => (*start & DeadFlag) != 0;

    public ReadOnlySpan<byte> Key => IsLong ? new(start + LongHeader, KeyLength) : new(start + ShortHeader, *start & LongForm);

    public ReadOnlySpan<byte> Value => ValueAfter(KeyLength);

    public long Stamp => IsStamped ? Unsafe.ReadUnaligned<long>(start + Header + PayloadLength) : 0;

    public int KeyLength => IsLong ? *(ushort*)(start + 2) : *start & LongForm;

    public int PayloadLength => KeyLength + ValueLength;

    public int Size => Align(Header + PayloadLength + (IsStamped ? sizeof(long) : 0));

    private bool IsLong => (*start & LongForm) == LongForm;

    private bool IsStamped => (*start & StampFlag) != 0;

    private int Header => IsLong ? LongHeader : ShortHeader;

    private int ValueLength => IsLong ? Unsafe.ReadUnaligned<int>(start + 4) : start[1];

    /// <summary>The record that starts this many bytes after this one.</summary>
    public Record At(int offset) => new(start + (uint)offset);

    public static int SizeOf(int keyLength, int valueLength, long stamp) =>
        Align(HeaderFor(keyLength, valueLength) + keyLength + valueLength + (stamp != 0 ? sizeof(long) : 0));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool HasKey(ReadOnlySpan<byte> key) =>
        (*start & LongForm) == key.Length && IsOneOrTwoWords(key) ? HasWords(key) : key.SequenceEqual(Key);

    /// <summary>
    /// The value, for a caller who has the key's length at hand. Read from the header, that length would make the load
    /// of the record's second cache line wait for the first.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> ValueAfter(int keyLength) => IsLong
        ? MemoryMarshal.CreateReadOnlySpan(ref start[LongHeader + keyLength], ValueLength)
        : MemoryMarshal.CreateReadOnlySpan(ref (start + ShortHeader)[(uint)keyLength], start[1]);

    /// <summary>
    /// The value if the record has this key. Its first test covers the commonest shape in the fewest instructions.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryRead(scoped ReadOnlySpan<byte> key, out ReadOnlySpan<byte> value)
    {
        if (*start == key.Length && IsOneOrTwoWords(key))
        {
            value = MemoryMarshal.CreateReadOnlySpan(ref (start + ShortHeader)[(uint)key.Length], start[1]);
            return HasWords(key);
        }

        value = Value;
        return key.SequenceEqual(Key);
    }

    /// <summary>Starts loading the first 64 bytes, which hold the whole of a small record.</summary>
    public void Prefetch()
    {
        CacheLine.Prefetch(start);
        CacheLine.Prefetch(start + Chunk.ReadAhead);
    }

    public void Write(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value, long stamp)
    {
        key.CopyTo(new Span<byte>(start + HeaderFor(key.Length, value.Length), key.Length));
        WriteAroundKey(key.Length, value, stamp);
    }

    /// <summary>Replaces the value and stamp if the record keeps its size. The value may overlap the record.</summary>
    public bool TryOverwrite(int keyLength, ReadOnlySpan<byte> value, long stamp)
    {
        if (SizeOf(keyLength, value.Length, stamp) != Size || HeaderFor(keyLength, value.Length) != Header)
        {
            return false;
        }

        WriteAroundKey(keyLength, value, stamp);
        return true;
    }

    public void MarkDead() => *start |= DeadFlag;

    private static bool IsOneOrTwoWords(ReadOnlySpan<byte> key) => (uint)(key.Length - 8) <= 8;

    // Compares a key of 8 to 16 bytes as its first and last words, without a call.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool HasWords(ReadOnlySpan<byte> key)
    {
        ref byte first = ref MemoryMarshal.GetReference(key);
        nuint last = (nuint)(uint)key.Length - 8;
        byte* stored = start + ShortHeader;
        return Unsafe.ReadUnaligned<ulong>(ref first) == Unsafe.ReadUnaligned<ulong>(stored)
            && Unsafe.ReadUnaligned<ulong>(ref Unsafe.Add(ref first, last)) == Unsafe.ReadUnaligned<ulong>(stored + last);
    }

    private static int HeaderFor(int keyLength, int valueLength) =>
        keyLength < LongForm && valueLength <= byte.MaxValue ? ShortHeader : LongHeader;

    private static int Align(int size) => (size + Alignment - 1) & -Alignment;

    private void WriteAroundKey(int keyLength, ReadOnlySpan<byte> value, long stamp)
    {
        int header = HeaderFor(keyLength, value.Length), flags = stamp != 0 ? StampFlag : 0;
        value.CopyTo(new Span<byte>(start + header + keyLength, value.Length));
        if (stamp != 0)
        {
            Unsafe.WriteUnaligned(start + header + keyLength + value.Length, stamp);
        }

        if (header == ShortHeader)
        {
            start[0] = (byte)(flags | keyLength);
            start[1] = (byte)value.Length;
        }
        else
        {
            start[0] = (byte)(flags | LongForm);
            *(ushort*)(start + 2) = (ushort)keyLength;
            Unsafe.WriteUnaligned(start + 4, value.Length);
        }
    }
}
