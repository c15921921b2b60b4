namespace DistCuckoo.Protocol;

/// <summary>The bounds that clients and silos both enforce.</summary>
internal static class Limits
{
    public const int KeyBytes = 8 * 1024;

    public const int ValueBytes = 16 * 1024 * 1024;

    /// <summary>Bounds how long one frame holds a shard, and keeps frames of small entries off the large object heap.</summary>
    public const int FrameOperations = 1024;

    /// <summary>A frame, a reply or a page of a scan takes no further item once it has this many bytes.</summary>
    public const int FrameBytes = 256 * 1024;

    /// <summary>The end of the year 9999 in Unix milliseconds: the latest expiry, and so the longest time to live.</summary>
    public const long LatestExpiry = 253_402_300_799_999;

    public const double LowestRebuildLoad = 0.5;

    public const double DefaultRebuildLoad = 0.97;

    public const double HighestRebuildLoad = 0.999;
}
