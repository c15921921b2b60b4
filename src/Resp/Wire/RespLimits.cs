namespace DistCuckoo.Resp.Wire;

/// <summary>The limits that docs/redis.md states. Keys and values have the table's own.</summary>
internal static class RespLimits
{
    /// <summary>An inline command, or the line that announces a count or a length.</summary>
    public const int LineBytes = 64 * 1024;

    public const int Arguments = 1024 * 1024;

    public const int RequestBytes = 64 * 1024 * 1024;

    /// <summary>An argument that is too long is skipped. Past this it is a protocol error, as in Redis.</summary>
    public const int SkippedBytes = 512 * 1024 * 1024;

    public const int ArgumentsBeforeLogin = 10;

    public const int ArgumentBytesBeforeLogin = 16 * 1024;

    /// <summary>Matching a key can take its length times the pattern's.</summary>
    public const int PatternBytes = 1024;

    /// <summary>With this many commands under way, or this many bytes of them, a connection is not read until some end.</summary>
    public const int CommandsUnderWay = 4096;

    /// <inheritdoc cref="CommandsUnderWay"/>
    public const int BytesUnderWay = 32 * 1024 * 1024;

    /// <summary>A connection's requests, its transaction and the replies that it has not read.</summary>
    public const int ConnectionBytes = 256 * 1024 * 1024;

    /// <summary>What a connection may hold even when the others have used up the port's memory.</summary>
    public const int AssuredBytes = 64 * 1024;
}
