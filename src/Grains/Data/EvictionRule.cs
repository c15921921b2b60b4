using System.Text;

namespace DistCuckoo.Grains.Data;

/// <summary>Which entries a full silo may delete.</summary>
internal sealed class EvictionRule(string[] prefixes)
{
    private readonly byte[][] _prefixes = Array.ConvertAll(prefixes, Encoding.UTF8.GetBytes);

    public IReadOnlyList<string> Prefixes => prefixes;

    /// <summary>In HybridCache's records of invalidated tags. Losing one would bring old entries back.</summary>
    private static ReadOnlySpan<byte> TagMarker => "__MSFT_HCT__"u8;

    public bool Covers(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        foreach (byte[] prefix in _prefixes)
        {
            if (key.StartsWith(prefix))
            {
                return !LockState.IsLock(value) && key.IndexOf(TagMarker) < 0;
            }
        }

        return false;
    }
}
