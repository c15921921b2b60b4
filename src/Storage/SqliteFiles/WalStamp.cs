namespace DistCuckoo.Storage.SqliteFiles;

/// <summary>
/// Ties a database file to its write-ahead log, which SQLite does not. It is a counter in the header's application_id. A silo
/// makes it odd just before it empties the log into the file, and even in the new log's first commit. So the file by itself
/// says "odd: there is more", and through its log, or after any tool has merged or copied the two, it says "even: whole".
/// </summary>
internal readonly record struct WalStamp(int Value)
{
    /// <summary>The top byte, which tells a stamp from another application's id.</summary>
    private const int Tag = 0x5C << CounterBits;

    private const int CounterBits = 24;
    private const int CounterMask = (1 << CounterBits) - 1;

    public bool NeedsWal => (Value & 1) == 1;

    public WalStamp Next => new(Tag | ((Value + 1) & CounterMask));

    /// <summary>Random, so that two stores' stamps lie far apart.</summary>
    public static WalStamp First() => new(Tag | Random.Shared.Next(CounterMask) | 1);

    public static WalStamp? From(int applicationId) => (applicationId & ~CounterMask) == Tag ? new WalStamp(applicationId) : null;

    /// <summary>How many steps it takes to get here. The counter wraps round.</summary>
    public int Since(WalStamp earlier) => (Value - earlier.Value) & CounterMask;
}
