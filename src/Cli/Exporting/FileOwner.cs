using System.Runtime.InteropServices;
using System.Runtime.Versioning;
using Microsoft.Win32.SafeHandles;

namespace DistCuckoo.Cli.Exporting;

/// <summary>Gives a new file the owner and permissions of the one that it will replace. The runtime knows only modes.</summary>
[UnsupportedOSPlatform("windows")]
internal static class FileOwner
{
    /// <exception cref="IOException">This user may not give a file to that owner or group.</exception>
    public static void Copy(SafeFileHandle from, SafeFileHandle to)
    {
        (int source, int target) = ((int)from.DangerousGetHandle(), (int)to.DangerousGetHandle());
        if (OperatingSystem.IsLinux())
        {
            (uint User, uint Group) owner = OwnerOf(source);
            Check(owner == OwnerOf(target) ? 0 : ChangeOwner(target, owner.User, owner.Group));
            CopyAccessList(source, target);
        }
        else if (OperatingSystem.IsMacOS())
        {
            const uint AccessListAndOwner = 3;
            Check(CopyMetadata(source, target, state: 0, AccessListAndOwner));
        }

        // Last, since a change of owner clears bits. A mode given at creation would lose those of the umask.
        if (File.GetUnixFileMode(from) is var mode && mode != File.GetUnixFileMode(to))
        {
            File.SetUnixFileMode(to, mode);
        }
    }

    /// <summary>Unlike stat's, the answer of statx has one layout on every processor.</summary>
    private static (uint User, uint Group) OwnerOf(int file)
    {
        const int EmptyPath = 0x1000;
        const uint UserAndGroup = 0x18;
        uint[] status = new uint[64];
        Check(GetStatus(file, [0], EmptyPath, UserAndGroup, status));
        return (status[5], status[6]);
    }

    /// <summary>With an access list, the group's bits of the mode are only its mask, and alone would let the group in.</summary>
    private static void CopyAccessList(int source, int target)
    {
        byte[] name = [.. "system.posix_acl_access\0"u8];
        byte[] list = new byte[64 * 1024];
        nint length = GetAttribute(source, name, list, list.Length);
        if (length > 0)
        {
            Check(SetAttribute(target, name, list, length, flags: 0));
        }
        else
        {
            // The directory may have handed one down. Usually there is none, and this fails.
            _ = RemoveAttribute(target, name);
        }
    }

    private static void Check(int result)
    {
        if (result != 0)
        {
            throw new IOException(
                $"a new file cannot keep its owner and permissions ({Marshal.GetLastPInvokeErrorMessage()}). "
                + "Export as its owner, or to another name");
        }
    }

    [DllImport("libc", EntryPoint = "statx", SetLastError = true)]
    private static extern int GetStatus(int file, byte[] path, int flags, uint wanted, [Out] uint[] status);

    [DllImport("libc", EntryPoint = "fchown", SetLastError = true)]
    private static extern int ChangeOwner(int file, uint user, uint group);

    [DllImport("libc", EntryPoint = "fgetxattr")]
    private static extern nint GetAttribute(int file, byte[] name, [Out] byte[] value, nint size);

    [DllImport("libc", EntryPoint = "fsetxattr", SetLastError = true)]
    private static extern int SetAttribute(int file, byte[] name, byte[] value, nint size, int flags);

    [DllImport("libc", EntryPoint = "fremovexattr")]
    private static extern int RemoveAttribute(int file, byte[] name);

    [DllImport("libc", EntryPoint = "fcopyfile", SetLastError = true)]
    private static extern int CopyMetadata(int source, int target, nint state, uint flags);
}
