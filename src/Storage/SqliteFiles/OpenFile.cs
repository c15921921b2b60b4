using System.Runtime.InteropServices;
using SQLitePCL;

namespace DistCuckoo.Storage.SqliteFiles;

/// <summary>
/// A connection's database file, through SQLite's own descriptor. It must not be opened beside SQLite: closing any descriptor
/// of a file ends all of the process's locks on it. Valid until the connection closes.
/// </summary>
internal sealed class OpenFile
{
    private const string Library = "e_sqlite3";
    private const int GetFilePointer = 7;
    private const int FullSync = 3;

    // Places in sqlite3_io_methods, the table that a sqlite3_file starts with a pointer to.
    private const int ReadSlot = 2;
    private const int SyncSlot = 5;

    private readonly nint _file;
    private readonly ReadMethod _read;
    private readonly SyncMethod _sync;

    private OpenFile(nint file)
    {
        _file = file;
        nint methods = Marshal.ReadIntPtr(file);
        _read = Marshal.GetDelegateForFunctionPointer<ReadMethod>(Marshal.ReadIntPtr(methods, ReadSlot * nint.Size));
        _sync = Marshal.GetDelegateForFunctionPointer<SyncMethod>(Marshal.ReadIntPtr(methods, SyncSlot * nint.Size));
    }

    [UnmanagedFunctionPointer(CallingConvention.Cdecl)]
    private delegate int ReadMethod(nint file, ref byte buffer, int length, long offset);

    [UnmanagedFunctionPointer(CallingConvention.Cdecl)]
    private delegate int SyncMethod(nint file, int flags);

    /// <summary>Null if the host has put another build of SQLite in the place of the one that comes with this library.</summary>
    public static OpenFile? Of(sqlite3 connection) =>
        raw.GetNativeLibraryName() == Library && FileControl(connection, 0, GetFilePointer, out nint file) == raw.SQLITE_OK
            ? new OpenFile(file)
            : null;

    /// <summary>The header as it is in the file, whatever newer one the write-ahead log holds. Null if there is none.</summary>
    public FileHeader? ReadHeader()
    {
        Span<byte> bytes = stackalloc byte[FileHeader.Length];
        return _read(_file, ref bytes[0], bytes.Length, 0) == raw.SQLITE_OK ? FileHeader.Parse(bytes) : null;
    }

    public bool TrySync() => _sync(_file, FullSync) == raw.SQLITE_OK;

    [DllImport(Library, EntryPoint = "sqlite3_file_control", CallingConvention = CallingConvention.Cdecl)]
    private static extern int FileControl(sqlite3 connection, nint schema, int operation, out nint result);
}
