namespace DistCuckoo.Grains.Serving;

/// <summary>
/// The first pass over a frame, outside the shard's lock. Once it has passed, nothing in the frame can fail to parse.
/// </summary>
internal static class FrameHashes
{
    /// <summary>Hashes each operation's key, and returns how many there are.</summary>
    /// <exception cref="InvalidDataException">The frame is not a valid frame of reads, or of writes.</exception>
    public static int Compute(ReadOnlySpan<byte> frame, bool isWrite, long hashSeed, Span<ulong> hashes)
    {
        int count = 0;
        for (var reader = new ByteReader(frame); !reader.AtEnd; count++)
        {
            Operation operation = Operation.Read(ref reader);
            if (count == Limits.FrameOperations || Operation.IsWrite(operation.Code) != isWrite)
            {
                reader.Fail("there are too many operations, or reads among writes");
            }

            hashes[count] = RoutingHash.Of(operation.Key, hashSeed);
        }

        return count;
    }
}
