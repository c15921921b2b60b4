namespace DistCuckoo.Table;

/// <summary>
/// A table cannot hold an entry: it is out of memory or of record addresses, or too many keys have equal hashes.
/// Its entries are as they were, and it can still be used.
/// </summary>
public sealed class TableFullException : InvalidOperationException
{
    /// <summary>Creates the exception.</summary>
    /// <param name="message">Why the table cannot hold the entry.</param>
    public TableFullException(string message)
        : base(message)
    {
    }
}
