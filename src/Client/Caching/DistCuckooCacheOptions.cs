using System.Text;

namespace DistCuckoo;

/// <summary>How the distributed cache uses the table.</summary>
public sealed class DistCuckooCacheOptions
{
    /// <summary>
    /// Goes before every cache key, and so keeps the cache apart from the table's other keys and from other services'
    /// caches. It counts towards a key's 8 KiB, and may be empty; <c>cache:</c> by default.
    /// </summary>
    public string KeyPrefix { get; set; } = "cache:";

    internal bool HasValidPrefix =>
        KeyPrefix is not null
        && Encoding.UTF8.GetBytes(KeyPrefix) is { Length: < Limits.KeyBytes } bytes
        && Encoding.UTF8.GetString(bytes) == KeyPrefix;
}
