namespace DistCuckoo.Protocol;

/// <summary>How one operation ended. The numbers are on the wire and, as remembered results, in the store.</summary>
internal enum Outcome : byte
{
    /// <summary>It was applied, or the key is there.</summary>
    Yes = 0,

    /// <summary>Its condition did not hold, or the key is absent.</summary>
    No = 1,

    /// <summary>A value follows.</summary>
    Value = 2,

    /// <summary>A number follows.</summary>
    Number = 3,
    NotANumber = 4,
    Overflow = 5,
    MemoryLimit = 6,
    TableFull = 7,

    /// <summary>The key belongs to the other half of a split, which gets the same frame.</summary>
    Elsewhere = 8,

    /// <summary>The key of a lock holds some other value.</summary>
    NotALock = 9,

    /// <summary>A value and its expiry follow.</summary>
    Entry = 10,
}
