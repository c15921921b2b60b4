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
}
