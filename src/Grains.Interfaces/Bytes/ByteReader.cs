using System.Buffers.Binary;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;

namespace DistCuckoo.Protocol;

/// <summary>
/// Reads what <see cref="ByteWriter"/> wrote. It never allocates, and bytes that do not parse give an
/// <see cref="InvalidDataException"/>, so that no decoder built on it can be made to crash or to reserve memory.
/// </summary>
internal ref struct ByteReader(ReadOnlySpan<byte> bytes)
{
    private readonly ReadOnlySpan<byte> _bytes = bytes;

    public int Position { get; private set; }

    public readonly bool AtEnd => Position == _bytes.Length;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public byte ReadByte()
    {
        if (AtEnd)
        {
            Fail("the data ends too early");
        }

        return _bytes[Position++];
    }

    public long ReadFixed() => BinaryPrimitives.ReadInt64LittleEndian(ReadRaw(sizeof(long)));

    /// <summary>Reads a number from 0 to <paramref name="max"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public long ReadVarint(long max = long.MaxValue)
    {
        byte first = ReadByte();
        long value = first < 0x80 ? first : ReadLongVarint(first);
        if (value > max)
        {
            FailOverLimit(value, max);
        }

        return value;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> ReadBlob(int maxLength) => ReadRaw((int)ReadVarint(maxLength));

    [DoesNotReturn]
    public readonly void Fail(string problem) => throw new InvalidDataException($"at byte {Position}, {problem}");

    [DoesNotReturn]
    private readonly void FailOverLimit(long value, long max) => Fail($"{value} is over its limit of {max}");

    private long ReadLongVarint(byte first)
    {
        long value = first & 0x7F;
        for (int shift = 7; shift < 63; shift += 7)
        {
            byte next = ReadByte();
            value |= (long)(next & 0x7F) << shift;
            if (next < 0x80)
            {
                return value;
            }
        }

        Fail("a number is too long");
        return 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ReadOnlySpan<byte> ReadRaw(int length)
    {
        if (length > _bytes.Length - Position)
        {
            Fail("the data ends too early");
        }

        ReadOnlySpan<byte> field = _bytes.Slice(Position, length);
        Position += length;
        return field;
    }
}
