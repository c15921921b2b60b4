using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistCuckoo.Table.Memory;

namespace DistCuckoo.Table.Records;

/// <summary>
/// A view of one packed entry: a header, the key, the value, a stamp of 6 bytes if it has one, and padding to an even size.
/// Six bits of the first byte give the header's form.
/// <code>
/// short:   | uses:2 key length:6 | stamped:1 value length:7 |
/// medium:  | uses:2 61           | stamped:1 key length:7   | value length:16 |
/// long:    | uses:2 62           | stamped:1 unused:7       | key length:16   | value length:32 |
/// dead:    | unused:2 63         | half the size:8          | and if that is 0: unused:16 size:32 |
/// </code>
/// </summary>
internal readonly unsafe struct Record(byte* start)
{
    public const int MaxKeyLength = ushort.MaxValue;
    public const int MaxValueLength = 1 << 28;

    /// <summary>Enough for Unix milliseconds until after the year 9999.</summary>
    public const int StampBytes = 6;

    public const long MaxStamp = (1L << (8 * StampBytes)) - 1;
    public const int MaxUses = 3;

    /// <summary>Records start at even offsets, so that a 32-bit address spans 8 GiB.</summary>
    public const int Alignment = 2;

    private const int FormBits = 6, FormMask = 0x3F, MediumForm = 61, LongForm = 62, DeadForm = 63;
    private const int StampFlag = 0x80, SevenBits = 0x7F;
    private const int ShortHeader = 2, MediumHeader = 4, LongHeader = 8;

    public bool IsDead => Form == DeadForm;

    public ReadOnlySpan<byte> Key => new(start + Header, KeyLength);

    public ReadOnlySpan<byte> Value => ValueAfter(KeyLength);

    /// <summary>Read as one word with the two bytes before it, which belong to the record whatever its lengths.</summary>
    public long Stamp
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => IsStamped
            ? (long)(BinaryPrimitives.ReadUInt64LittleEndian(new(start + Header + PayloadLength - 2, sizeof(long))) >> 16)
            : 0;
    }

    /// <summary>From 0 to <see cref="MaxUses"/>: the count of a clock that evicts. Overwrites and moves keep it.</summary>
    public int Uses
    {
        get => *start >> FormBits;
        set => *start = (byte)((value << FormBits) | Form);
    }

    public int KeyLength
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Form < MediumForm ? Form : Form == MediumForm ? start[1] & SevenBits : *(ushort*)(start + 2);
    }

    public int PayloadLength => KeyLength + ValueLength;

    /// <summary>The one property, beside <see cref="IsDead"/>, that a dead record still has.</summary>
    public int Size
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Form < MediumForm ? Align(ShortHeader + Form + (start[1] & SevenBits) + StampLength)
            : !IsDead ? Align(Header + PayloadLength + StampLength)
            : start[1] != 0 ? start[1] * Alignment
            : Unsafe.ReadUnaligned<int>(start + 4);
    }

    private int Form => *start & FormMask;

    private bool IsStamped => (start[1] & StampFlag) != 0;

    private int StampLength => (start[1] >> 7) * StampBytes;

    private int Header
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Form < MediumForm ? ShortHeader : Form == MediumForm ? MediumHeader : LongHeader;
    }

    private int ValueLength
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Form < MediumForm ? start[1] & SevenBits
            : Form == MediumForm ? *(ushort*)(start + 2)
            : Unsafe.ReadUnaligned<int>(start + 4);
    }

    /// <summary>The record that starts this many bytes after this one.</summary>
    public Record At(int offset) => new(start + (uint)offset);

    public static int SizeOf(int keyLength, int valueLength, long stamp) =>
        Align(HeaderFor(keyLength, valueLength) + keyLength + valueLength + (stamp != 0 ? StampBytes : 0));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool HasKey(ReadOnlySpan<byte> key) =>
        Form == key.Length && IsOneOrTwoWords(key) ? HasWords(key) : key.SequenceEqual(Key);

    /// <summary>
    /// The value, for a caller who has the key's length at hand. Read from the header, that length would make the load
    /// of the record's second cache line wait for the first.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> ValueAfter(int keyLength) => Form < MediumForm
        ? MemoryMarshal.CreateReadOnlySpan(ref (start + ShortHeader)[(uint)keyLength], start[1] & SevenBits)
        : MemoryMarshal.CreateReadOnlySpan(ref start[Header + keyLength], ValueLength);

    /// <summary>
    /// The value if the record has this key. Its first test covers the commonest shape in the fewest instructions.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryRead(scoped ReadOnlySpan<byte> key, out ReadOnlySpan<byte> value)
    {
        if (Form == key.Length && IsOneOrTwoWords(key))
        {
            value = MemoryMarshal.CreateReadOnlySpan(ref (start + ShortHeader)[(uint)key.Length], start[1] & SevenBits);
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
        WriteAroundKey(key.Length, value, stamp, uses: 0);
    }

    /// <summary>Replaces the value and stamp if the record keeps its size. The value may overlap the record.</summary>
    public bool TryOverwrite(int keyLength, ReadOnlySpan<byte> value, long stamp)
    {
        if (SizeOf(keyLength, value.Length, stamp) != Size || HeaderFor(keyLength, value.Length) != Header)
        {
            return false;
        }

        WriteAroundKey(keyLength, value, stamp, Uses);
        return true;
    }

    /// <summary>Changes only the header, so spans of the key and the value stay as they were.</summary>
    public void MarkDead()
    {
        int size = Size;
        bool isSmall = size / Alignment <= byte.MaxValue;
        start[0] = DeadForm;
        start[1] = (byte)(isSmall ? size / Alignment : 0);
        if (!isSmall)
        {
            Unsafe.WriteUnaligned(start + 4, size);
        }
    }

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
        keyLength < MediumForm && valueLength <= SevenBits ? ShortHeader
        : keyLength <= SevenBits && valueLength <= ushort.MaxValue ? MediumHeader
        : LongHeader;

    private static int Align(int size) => (size + Alignment - 1) & -Alignment;

    private void WriteAroundKey(int keyLength, ReadOnlySpan<byte> value, long stamp, int uses)
    {
        int header = HeaderFor(keyLength, value.Length), stamped = stamp != 0 ? StampFlag : 0;
        value.CopyTo(new Span<byte>(start + header + keyLength, value.Length));
        if (stamp != 0)
        {
            var tail = new Span<byte>(start + header + keyLength + value.Length, StampBytes);
            BinaryPrimitives.WriteUInt32LittleEndian(tail, (uint)stamp);
            BinaryPrimitives.WriteUInt16LittleEndian(tail[4..], (ushort)(stamp >> 32));
        }

        if (header == ShortHeader)
        {
            start[0] = (byte)((uses << FormBits) | keyLength);
            start[1] = (byte)(stamped | value.Length);
        }
        else if (header == MediumHeader)
        {
            start[0] = (byte)((uses << FormBits) | MediumForm);
            start[1] = (byte)(stamped | keyLength);
            *(ushort*)(start + 2) = (ushort)value.Length;
        }
        else
        {
            start[0] = (byte)((uses << FormBits) | LongForm);
            start[1] = (byte)stamped;
            *(ushort*)(start + 2) = (ushort)keyLength;
            Unsafe.WriteUnaligned(start + 4, value.Length);
        }
    }
}
