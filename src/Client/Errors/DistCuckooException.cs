namespace DistCuckoo;

/// <summary>
/// A call failed. Unless this is an <see cref="OutcomeUnknownException"/>, what failed certainly changed nothing.
/// </summary>
public class DistCuckooException(string message, Exception? innerException = null) : Exception(message, innerException)
{
    private IReadOnlyList<Key> _failedKeys = [];

    /// <summary>
    /// For a batch, the keys whose operations certainly did not happen, in the batch's order. The operations that are
    /// listed neither here nor in <see cref="OutcomeUnknownException.UnknownKeys"/> succeeded.
    /// </summary>
    public IReadOnlyList<Key> FailedKeys { get => _failedKeys; init => _failedKeys = value; }

    /// <summary>It comes of this call's own arguments, and says nothing of how other calls will fare.</summary>
    internal bool ConcernsOneCall { get; init; }

    /// <summary>In place, so that the exception keeps its type and its stack trace.</summary>
    internal virtual void RenameKeys(Func<Key, Key> rename) => _failedKeys = [.. _failedKeys.Select(rename)];
}

/// <summary>A write got no definite answer in time. It may have happened, or may still, but at most once.</summary>
public sealed class OutcomeUnknownException(string message) : DistCuckooException(message)
{
    private IReadOnlyList<Key> _unknownKeys = [];

    /// <summary>For a batch, the keys whose operations may have happened.</summary>
    public IReadOnlyList<Key> UnknownKeys { get => _unknownKeys; init => _unknownKeys = value; }

    internal override void RenameKeys(Func<Key, Key> rename)
    {
        base.RenameKeys(rename);
        _unknownKeys = [.. _unknownKeys.Select(rename)];
    }
}

/// <summary>The cluster or a shard could not be reached, or did not serve in time.</summary>
public sealed class ClusterUnavailableException(string message) : DistCuckooException(message);

/// <summary>A write would grow the table past a silo's memory limit. Reads and deletes still work.</summary>
public sealed class MemoryLimitException(string message) : DistCuckooException(message);

/// <summary>A shard's stored data is damaged, so it refuses to serve. The message names the damage.</summary>
public sealed class DamagedDataException(string message) : DistCuckooException(message);

/// <summary>The stored value is not the number, text or JSON that was asked for, or an increment would overflow it.</summary>
public sealed class InvalidValueException(string message, Exception? innerException = null)
    : DistCuckooException(message, innerException);
