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

    /// <summary>
    /// How long a call waits for an answer; a write gets a second more per MiB. Once one has waited in vain, calls for that
    /// silo's keys fail at once until it answers. From 1 ms to 1 day; the default of 2 seconds rides out a planned move.
    /// </summary>
    public TimeSpan Timeout { get; set; } = TimeSpan.FromSeconds(2);

    /// <summary>
    /// The longest life of an entry that does not slide, whatever its writer asks for. HybridCache's tag markers must outlive
    /// such entries, and then last twice as long instead of 1,000 days. Positive, or null (the default) for no limit.
    /// </summary>
    public TimeSpan? MaxLifetime { get; set; }

    internal bool HasValidTimeout => Timeout >= TimeSpan.FromMilliseconds(1) && Timeout <= TimeSpan.FromDays(1);

    internal bool HasValidPrefix =>
        KeyPrefix is not null
        && Encoding.UTF8.GetBytes(KeyPrefix) is { Length: < Limits.KeyBytes } bytes
        && Encoding.UTF8.GetString(bytes) == KeyPrefix;
}
