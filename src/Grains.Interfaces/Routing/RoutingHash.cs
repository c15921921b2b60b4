using System.IO.Hashing;

namespace DistCuckoo.Protocol;

/// <summary>
/// The one hash of a key. Its high bits choose the shard and its low 32 bits, the tag, choose slots and order scans.
/// It is part of the stored format and can never change.
/// </summary>
internal static class RoutingHash
{
    public static ulong Of(ReadOnlySpan<byte> key, long seed) => XxHash3.HashToUInt64(key, seed);

    public static uint Tag(ulong hash) => (uint)hash;
}
