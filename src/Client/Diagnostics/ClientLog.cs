using Microsoft.Extensions.Logging;

namespace DistCuckoo.Diagnostics;

/// <summary>All that the client logs. No message holds a key or a value.</summary>
internal static partial class ClientLog
{
    [LoggerMessage(1, LogLevel.Information, "Connected to silo {Silo} at {Address}")]
    public static partial void Connected(this ILogger logger, string silo, GatewayAddress address);

    [LoggerMessage(2, LogLevel.Information, "The connection to silo {Silo} has closed")]
    public static partial void Disconnected(this ILogger logger, string silo);

    [LoggerMessage(3, LogLevel.Debug, "Could not connect to {Reason}")]
    public static partial void DialFailed(this ILogger logger, string reason);

    [LoggerMessage(4, LogLevel.Debug, "Trying a request again: {Reason}")]
    public static partial void Retrying(this ILogger logger, string reason);

    [LoggerMessage(5, LogLevel.Warning, "A request failed: {Reason}")]
    public static partial void RequestFailed(this ILogger logger, string reason);

    [LoggerMessage(6, LogLevel.Warning, "A value under the cache's key prefix is in an unknown format, and counts as a miss")]
    public static partial void ForeignCacheEntry(this ILogger logger);

    [LoggerMessage(20, LogLevel.Warning,
        "The cluster at {Gateways} runs on another store than the one that this client has used so far. The client follows it: "
            + "what it wrote before is not there")]
    public static partial void AnotherStore(this ILogger logger, string gateways);

    [LoggerMessage(21, LogLevel.Warning,
        "The cache got no answer within {Seconds} s. Calls for that silo's keys fail at once until it answers")]
    public static partial void CacheAway(this ILogger logger, double seconds);

    [LoggerMessage(22, LogLevel.Information, "The cache gets answers again")]
    public static partial void CacheBack(this ILogger logger);

    [LoggerMessage(23, LogLevel.Warning,
        "More cache writes have failed than can be remembered. Some older values will stay until they expire")]
    public static partial void TooManyFailedCacheWrites(this ILogger logger);

    [LoggerMessage(24, LogLevel.Warning,
        "The thread pool has stood still, and answers to calls need it, so the client adds threads where the runtime "
            + "allows it. Await calls instead of blocking on them with Result or Wait")]
    public static partial void PoolStarved(this ILogger logger);
}
