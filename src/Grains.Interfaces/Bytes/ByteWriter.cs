using System.Buffers.Binary;
using System.Runtime.CompilerServices;

namespace DistCuckoo.Protocol;

/// <summary>A growing buffer for frames and records. Fixed numbers are little-endian, others are LEB128 varints.</summary>
internal sealed class ByteWriter
{
    private const int MaxVarintBytes = 10;

    /// <summary>There are writers for each shard, so what an empty one keeps is multiplied by thousands.</summary>
    private const int MaxKeptCapacity = 1024;

    private const int MaxGuess = 64 * 1024;

    /// <summary>A larger buffer grows by less, or a small entry after a large one would cost as much again.</summary>
    private const int MaxDoubled = 2 * 1024 * 1024;

    private byte[] _buffer = [];

    /// <summary>The length that it last reached, as a guess at the next.</summary>
    private int _guess;

    public int Capacity => _buffer.Length;

    public int Length { get; private set; }

    public ReadOnlySpan<byte> Span => _buffer.AsSpan(0, Length);

    public ReadOnlyMemory<byte> Memory => _buffer.AsMemory(0, Length);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void WriteByte(byte value)
    {
        Reserve(1)[0] = value;
        Length++;
    }

    public void WriteFixed(long value)
    {
        BinaryPrimitives.WriteInt64LittleEndian(Reserve(sizeof(long)), value);
        Length += sizeof(long);
    }

    public void WriteVarint(long value) => Length += Encode(Reserve(MaxVarintBytes), (ulong)value);

    /// <summary>Writes the length, then the bytes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void WriteBlob(ReadOnlySpan<byte> bytes)
    {
        Span<byte> free = Reserve(MaxVarintBytes + bytes.Length);
        int prefix = Encode(free, (ulong)bytes.Length);
        bytes.CopyTo(free[prefix..]);
        Length += prefix + bytes.Length;
    }

    public void WriteRaw(ReadOnlySpan<byte> bytes)
    {
        bytes.CopyTo(Reserve(bytes.Length));
        Length += bytes.Length;
    }

    /// <summary>Takes back all that was written after the first <paramref name="length"/> bytes.</summary>
    public void Truncate(int length) => Length = Math.Min(Length, length);

    /// <summary>Empties the buffer and, unless it is small, gives it to other writers. Read no view of it after.</summary>
    public void Clear()
    {
        if (_buffer.Length > MaxKeptCapacity)
        {
            BufferPool.Return(_buffer);
            (_buffer, _guess) = ([], Math.Min(Length, MaxGuess));
        }

        Length = 0;
    }

    /// <summary>Returns a copy of the bytes, and empties the buffer.</summary>
    public byte[] Take()
    {
        byte[] bytes = Span.ToArray();
        Clear();
        return bytes;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Encode(Span<byte> target, ulong value)
    {
        int length = 0;
        for (; value >= 0x80; value >>= 7)
        {
            target[length++] = (byte)(value | 0x80);
        }

        target[length++] = (byte)value;
        return length;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<byte> Reserve(int bytes)
    {
        if (_buffer.Length - Length < bytes)
        {
            Grow(bytes);
        }

        return _buffer.AsSpan(Length);
    }

    private void Grow(int bytes)
    {
        // The spare 256 bytes take the few fields that follow a large value without a second doubling.
        int doubled = _buffer.Length + Math.Min(_buffer.Length, Math.Max(MaxDoubled, _buffer.Length / 8));
        byte[] larger = BufferPool.Rent(Math.Max(checked(Length + bytes + 256), Math.Max(_guess, doubled)));
        Span.CopyTo(larger);

        // The old buffer is not returned: the bytes being written, or a view that the caller holds, may lie in it.
        _buffer = larger;
    }
}
