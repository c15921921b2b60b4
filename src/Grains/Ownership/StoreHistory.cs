namespace DistCuckoo.Grains.Ownership;

/// <summary>How far a shard has come. In a store that keeps what it has committed, it only ever rises.</summary>
internal readonly record struct ShardPosition(long Epoch, long Lsn)
{
    /// <summary>Stands for the end of the log of a shard that has been split.</summary>
    public const long Split = long.MaxValue;

    /// <summary>Far more than changes of owner add to an epoch unseen, and far less than an operator does.</summary>
    private const long AcceptingStep = 1 << 24;

    public static ShardPosition Of(ShardRow row) => new(row.Epoch, row.LastLsn);

    public bool IsBefore(ShardPosition other) => Epoch < other.Epoch || (Epoch == other.Epoch && Lsn < other.Lsn);

    /// <summary>A later epoch alone excuses nothing: it may be an owner's that has claimed the row back.</summary>
    public bool IsLackingIn(ShardRow row) => row.LastLsn < Lsn && row.Epoch - Epoch < AcceptingStep;

    /// <summary>Why a shard whose row was seen here must not be loaded from <paramref name="row"/>, or null.</summary>
    public string? LossIn(ShardRow row) => IsLackingIn(row)
        ? $"The store has gone back: shard {row.Id} ends at log record {row.LastLsn}, "
            + $"but had {(Lsn == Split ? "been split" : $"reached {Lsn}")}. Unless a silo stores it again from memory, "
            + "it is refused until the newer store is back or an operator accepts the loss."
        : null;
}

/// <summary>
/// What this process has seen of the store: which it is, and how far each shard has come. It outlives a silo that joins
/// again. Recall a position before reading the row that is to be held against it.
/// </summary>
internal sealed class StoreHistory
{
    private readonly Dictionary<ShardId, ShardPosition> _furthest = [];

    /// <summary>Null until the store has first been opened.</summary>
    public long? HashSeed { get; set; }

    public ShardPosition Recall(ShardId id)
    {
        lock (_furthest)
        {
            return _furthest.GetValueOrDefault(id);
        }
    }

    public Dictionary<ShardId, ShardPosition> RecallAll()
    {
        lock (_furthest)
        {
            return new(_furthest);
        }
    }

    /// <summary>A later epoch replaces an earlier one even if its log is shorter. That is how a loss is accepted.</summary>
    public void Note(ShardId id, ShardPosition seen)
    {
        lock (_furthest)
        {
            for (; id.Number > 0; (id, seen) = (id.Parent, seen with { Lsn = ShardPosition.Split }))
            {
                if (_furthest.TryGetValue(id, out ShardPosition known) && !known.IsBefore(seen))
                {
                    return;
                }

                _furthest[id] = seen;
            }
        }
    }
}
