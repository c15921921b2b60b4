namespace DistCuckoo.Grains.Data;

/// <summary>The last log record of which a shard has forgotten any results. It remembers every later frame's session.</summary>
internal readonly record struct SessionHorizon(long Lsn)
{
    /// <summary>Whether an earlier copy of the frame could only lie past the horizon, and so would be remembered.</summary>
    public bool Precedes(WriteId id) => Lsn <= id.KnownLsn;

    public SessionHorizon AtLeast(long lsn) => new(Math.Max(Lsn, lsn));
}
