using System.Numerics;

namespace DistCuckoo.Protocol;

/// <summary>
/// The buffers that no <see cref="ByteWriter"/> is using, in powers of two. Unlike the runtime's pools it bounds their total
/// size, whatever the number of writers and cores.
/// </summary>
internal static class BufferPool
{
    public const int MaxBytes = 8 * 1024 * 1024;

    private const int LargestLog = 20;

    private static readonly Lock Gate = new();
    private static readonly Stack<byte[]>[] Free = [.. Enumerable.Range(0, LargestLog + 1).Select(_ => new Stack<byte[]>())];
    private static int _bytes;

    /// <summary>A buffer of at least this length, with any contents.</summary>
    public static byte[] Rent(int length)
    {
        if (length <= 1 << LargestLog)
        {
            length = (int)BitOperations.RoundUpToPowerOf2((uint)length);
            lock (Gate)
            {
                if (Free[BitOperations.Log2((uint)length)].TryPop(out byte[]? buffer))
                {
                    _bytes -= length;
                    return buffer;
                }
            }
        }

        return GC.AllocateUninitializedArray<byte>(length);
    }

    /// <summary>Takes back a rented buffer. A full pool drops those of other sizes, and so follows the work.</summary>
    public static void Return(byte[] buffer)
    {
        if (buffer.Length is 0 or > 1 << LargestLog)
        {
            return;
        }

        lock (Gate)
        {
            Stack<byte[]> own = Free[BitOperations.Log2((uint)buffer.Length)];
            for (int log = LargestLog; log >= 0 && _bytes + buffer.Length > MaxBytes; log--)
            {
                while (Free[log] != own && _bytes + buffer.Length > MaxBytes && Free[log].TryPop(out byte[]? other))
                {
                    _bytes -= other.Length;
                }
            }

            if (_bytes + buffer.Length <= MaxBytes)
            {
                own.Push(buffer);
                _bytes += buffer.Length;
            }
        }
    }
}
