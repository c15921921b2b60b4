using System.Buffers.Binary;
using System.Runtime.CompilerServices;

namespace DistCuckoo.Protocol;

/// <summary>A growing buffer for frames and records. Fixed numbers are little-endian, others are LEB128 varints.</summary>
internal sealed class ByteWriter
{
    private const int MaxVarintBytes = 10;
    private const int MaxKeptCapacity = 512 * 1024;

    private byte[] _buffer = [];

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

    /// <summary>Empties the buffer. One that a large value blew up is let go, so that it does not stay for good.</summary>
    public void Clear()
    {
        Length = 0;
        if (_buffer.Length > MaxKeptCapacity)
        {
            _buffer = [];
        }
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
        byte[] larger = GC.AllocateUninitializedArray<byte>(Math.Max(checked(Length + bytes + 256), _buffer.Length * 2));
        Span.CopyTo(larger);
        _buffer = larger;
    }
}
