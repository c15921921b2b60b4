namespace DistCuckoo.Protocol;

/// <summary>A shard's answer. Expected failures are statuses, so that an exception always means "no answer".</summary>
/// <param name="Status">Whether the request was served.</param>
/// <param name="Payload">The results of a frame, or the entries of a page.</param>
/// <param name="Number">For a write, a durable log record; for a count, the count; for a scan, the tag to go on from.</param>
/// <param name="Problem">Why the request was not served, for people. A write that was served has one if it was braked.</param>
[GenerateSerializer, Immutable, Alias("distcuckoo.reply")]
internal readonly record struct ShardReply(ReplyStatus Status, byte[]? Payload, long Number, string? Problem)
{
    public static ShardReply Served(byte[]? payload, long number = 0) => new(ReplyStatus.Served, payload, number, null);

    public static ShardReply Refused(ReplyStatus status, string problem) => new(status, null, 0, problem);
}

/// <summary>Unless it says otherwise, a status other than <see cref="Served"/> means that this copy changed nothing.</summary>
internal enum ReplyStatus
{
    Served = 0,

    /// <summary>The silo does not hold the shard. Fetch the map and try again.</summary>
    Moved = 1,

    /// <summary>The shard is loading, overloaded or cut off from the store. Try again.</summary>
    Unavailable = 2,

    /// <summary>The frame may have been applied, but is not known to be durable. Try again with the same id.</summary>
    InDoubt = 3,

    /// <summary>The shard no longer remembers whether it applied an earlier copy of this frame.</summary>
    Forgotten = 4,

    /// <summary>The shard's stored data is damaged.</summary>
    Damaged = 5,

    /// <summary>The request does not parse, and trying again will not help.</summary>
    Malformed = 6,

    /// <summary>A frame in a bundle would have held up the others. Send it to its shard's grain.</summary>
    SendAlone = 7,

    /// <summary>A silo of release 1 would not know what is asked. The client says this to itself.</summary>
    NotUnderstood = 8,
}
