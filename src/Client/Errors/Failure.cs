namespace DistCuckoo.Errors;

internal enum FailureKind
{
    Refused,
    Unavailable,
    OutcomeUnknown,
    MemoryLimit,
    Damaged,
    InvalidValue,
}

/// <summary>Why operations failed. Many callers share one; each gets an exception of its own.</summary>
internal sealed record Failure(FailureKind Kind, string Message)
{
    private static readonly Failure NotANumber = new(
        FailureKind.InvalidValue, "Cannot increment: the value is not a 64-bit integer in decimal text. It is unchanged.");

    private static readonly Failure Overflow = new(
        FailureKind.InvalidValue, "Cannot increment: the sum would overflow a 64-bit integer. The value is unchanged.");

    private static readonly Failure NotALock = new(
        FailureKind.InvalidValue, "Cannot lock: the key holds a value, which is unchanged. Give the lock a key of its own.");

    private static readonly Failure MemoryLimit = new(
        FailureKind.MemoryLimit,
        "The silo is at its memory limit and refuses writes that grow the table. Delete keys, raise --max-memory or add a silo.");

    private static readonly Failure TableFull = new(
        FailureKind.MemoryLimit, "The shard's table cannot hold this entry. Split the shard, or give its silo more memory.");

    private static readonly Failure Misrouted =
        new(FailureKind.Refused, "The operation reached a shard that does not hold its key.");

    public static Failure ClientOutOfMemory { get; } =
        new(FailureKind.Refused, "This process has no memory left to copy the operation. Nothing was sent.");

    public static Failure InDoubt(string reason) =>
        new(FailureKind.OutcomeUnknown, $"The write may or may not have happened. {reason}");

    /// <summary>Returns null for an outcome that is an answer.</summary>
    public static Failure? Of(Outcome outcome) => outcome switch
    {
        <= Outcome.Number or Outcome.Entry => null,
        Outcome.NotANumber => NotANumber,
        Outcome.NotALock => NotALock,
        Outcome.Overflow => Overflow,
        Outcome.MemoryLimit => MemoryLimit,
        Outcome.TableFull => TableFull,
        _ => Misrouted,
    };

    public DistCuckooException ToException() => ToException([], []);

    public DistCuckooException ToException(IReadOnlyList<Key> failed, IReadOnlyList<Key> unknown) => Kind switch
    {
        FailureKind.OutcomeUnknown => new OutcomeUnknownException(Message) { FailedKeys = failed, UnknownKeys = unknown },
        FailureKind.Unavailable => new ClusterUnavailableException(Message) { FailedKeys = failed },
        FailureKind.MemoryLimit => new MemoryLimitException(Message) { FailedKeys = failed },
        FailureKind.Damaged => new DamagedDataException(Message) { FailedKeys = failed },
        FailureKind.InvalidValue => new InvalidValueException(Message) { FailedKeys = failed },
        _ => new DistCuckooException(Message) { FailedKeys = failed },
    };
}
