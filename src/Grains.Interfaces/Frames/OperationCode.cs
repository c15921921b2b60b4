namespace DistCuckoo.Protocol;

/// <summary>The single-key operations. The numbers are on the wire.</summary>
internal enum OperationCode : byte
{
    Get = 1,
    Contains = 2,
    Delete = 3,
    Increment = 4,
    Expire = 5,
    Set = 6,
    TryAdd = 7,

    /// <summary>A set whose number is the moment of expiry, not a time to live.</summary>
    SetUntil = 8,
    CompareAndSet = 9,

    /// <summary>An expire that applies only if the value starts with the expected bytes.</summary>
    ExpireIfPrefix = 10,

    /// <summary>A read of the value with its expiry. Release 1 knows neither this code nor those that follow.</summary>
    GetEntry = 11,
    CompareAndDelete = 12,
    CompareAndExpire = 13,

    /// <summary>Adds the operand. The time to live counts only if the key is absent.</summary>
    IncrementOrCreate = 14,

    /// <summary>
    /// A <see cref="SetUntil"/> that applies only if the key holds the expected value and expires at the operand or, with
    /// <see cref="Operation.Absent"/> for that, is absent. A moment of expiry that has passed deletes the key.
    /// </summary>
    CompareAndSwap = 15,

    /// <summary>Takes the lock for the claimant that the operand names, or else keeps it a place in the queue.</summary>
    Lock = 16,
    TryLock = 17,
    RenewLock = 18,

    /// <summary>Gives up the lock, or a place in its queue.</summary>
    Unlock = 19,

    /// <summary>An <see cref="Increment"/> that takes only a <see cref="CanonicalNumber"/>.</summary>
    IncrementCanonical = 20,

    /// <summary>
    /// A <see cref="Set"/> that applies only if the key holds a <see cref="CanonicalNumber"/>, and answers with that as an
    /// <see cref="Increment"/> does with its sum.
    /// </summary>
    ReplaceNumber = 21,

    /// <summary>The same for a <see cref="Delete"/>.</summary>
    DeleteNumber = 22,
}
