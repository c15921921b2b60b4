namespace DistCuckoo.Grains.Durability;

/// <summary>
/// A claim on the commit of a log record that may still be only in memory. Its number is a position in the stored log only
/// once <see cref="ShardLog.WhenDurable"/> has honoured it; otherwise the next epoch gives that number to another record.
/// </summary>
internal readonly record struct CommitTicket(long Lsn)
{
    public static CommitTicket Later(CommitTicket one, CommitTicket other) => new(Math.Max(one.Lsn, other.Lsn));
}
