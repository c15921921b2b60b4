using System.Buffers;
using System.Buffers.Binary;

namespace DistCuckoo.Caching;

/// <summary>
/// HybridCache removes by tag with a write: a marker holds the moment up to which the tag's entries are void. A full table
/// refuses a new marker, but takes an overwrite of the same size. So one spare marker is stored ahead of need, takes the moment
/// of any that is refused, and counts for every tag.
/// </summary>
internal sealed class TagMarkers(DistCuckooClient client, string keyPrefix)
{
    /// <summary>HybridCache's own. It writes no marker for the empty tag, which leaves that key to the spare.</summary>
    private const string Prefix = "__MSFT_HCT__";

    private static readonly byte[] Never = default(CacheHeader).Wrap(new ReadOnlySequence<byte>(new byte[sizeof(long)]));

    private readonly string _spare = keyPrefix + Prefix;

    public static bool IsMarker(string key) => key.StartsWith(Prefix, StringComparison.Ordinal);

    /// <summary>Returns null for an entry that is not a marker as HybridCache is known to write them.</summary>
    public static long? MomentOf(byte[]? entry) =>
        entry?.Length == Never.Length && CacheHeader.Read(entry) is { Slides: false } header
            ? BinaryPrimitives.ReadInt64LittleEndian(entry.AsSpan(header.Length))
            : null;

    /// <summary>The later of the marker and the spare. HybridCache reads one as it starts, which makes the spare.</summary>
    public async Task<byte[]?> ReadAsync(Key key, CancellationToken token)
    {
        byte[]?[] entries = await client.GetManyAsync([key, _spare], token).ConfigureAwait(false);
        (byte[]? marker, byte[]? spare) = (entries[0], entries[1]);
        if (spare is null)
        {
            Detached.Run(() => client.TryAddAsync(_spare, Never, null, CancellationToken.None).AsTask(), CancellationToken.None)
                .Ignore();
        }

        return MomentOf(spare) > (marker is null ? 0 : MomentOf(marker)) ? spare : marker;
    }

    public async Task WriteAsync(Key key, byte[] marker, TimeSpan? ttl)
    {
        try
        {
            await client.UpdateAsync(key, Later, ttl).ConfigureAwait(false);
        }
        catch (MemoryLimitException)
        {
            await client.UpdateAsync(_spare, Later).ConfigureAwait(false);
        }

        // A write that is late, or a repair, must not take back a later removal.
        byte[] Later(byte[]? stored) => MomentOf(stored) > MomentOf(marker) ? stored! : marker;
    }
}
