using System.Runtime.InteropServices;
using System.Text;

namespace DistCuckoo.Storage.SqliteFiles;

/// <summary>Remembers which file a path names, without opening it.</summary>
internal sealed class FileIdentity
{
    private const int CurrentFolder = -100;
    private const uint InodeOnly = 0x100;
    private const long Missing = -1;

    private static readonly bool HasStatx =
        OperatingSystem.IsLinux() && NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "statx", out _);

    private readonly string _path;
    private readonly byte[] _nativePath;
    private readonly long _identity;

    public FileIdentity(string path)
    {
        (_path, _nativePath) = (path, Encoding.UTF8.GetBytes(path + '\0'));
        _identity = Identify();
    }

    /// <summary>Null while the path names the same file.</summary>
    public string? FindChange() => Identify() is var now && now == _identity ? null
        : now == Missing ? $"{_path} has been deleted or moved"
        : $"{_path} has been replaced by another file";

    /// <summary>An open file's inode is not used again. Windows lets nobody delete or move a file that SQLite has open.</summary>
    private long Identify() =>
        HasStatx && Statx(CurrentFolder, _nativePath, 0, InodeOnly, out Status status) == 0 ? status.Inode
        : !File.Exists(_path) ? Missing
        : OperatingSystem.IsMacOS() ? File.GetCreationTimeUtc(_path).Ticks
        : 0;

    [DllImport("libc", EntryPoint = "statx")]
    private static extern int Statx(int folder, byte[] path, int flags, uint wanted, out Status status);

    [StructLayout(LayoutKind.Explicit, Size = 256)]
    private readonly struct Status
    {
        [FieldOffset(32)]
        public readonly long Inode;
    }
}
