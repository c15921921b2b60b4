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
}
