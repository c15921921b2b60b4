using System.Buffers.Binary;

namespace DistCuckoo.Storage.SqliteFiles;

/// <summary>What the start of a database's first page says of where the file came from.</summary>
/// <param name="UsesWal">False in what <c>VACUUM INTO</c> writes.</param>
/// <param name="SchemaChanges">It only rises, and starts again in what <c>.backup</c> writes.</param>
/// <param name="Stamp">Null if no silo has stamped it.</param>
internal readonly record struct FileHeader(bool UsesWal, int SchemaChanges, WalStamp? Stamp)
{
    public const int Length = 72;

    /// <summary><c>.backup</c> writes 1. A new store has 0, until one transaction makes all of its tables.</summary>
    public bool IsFromBackup => SchemaChanges == 1;

    public static FileHeader? Parse(ReadOnlySpan<byte> page) => page.StartsWith("SQLite format 3\0"u8)
        ? new FileHeader(
            page[18] == 2,
            BinaryPrimitives.ReadInt32BigEndian(page[40..]),
            WalStamp.From(BinaryPrimitives.ReadInt32BigEndian(page[68..])))
        : null;
}
