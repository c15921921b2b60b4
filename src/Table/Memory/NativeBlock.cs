using System.Runtime.InteropServices;

namespace DistCuckoo.Table.Memory;

/// <summary>
/// Zeroed memory outside the managed heap. Large blocks come straight from the operating system, so a page costs nothing until
/// it is written and goes back the moment it is freed; malloc promises neither.
/// </summary>
internal sealed unsafe partial class NativeBlock : SafeHandle
{
    // Below this, rounding up to whole pages wastes more than malloc could hold back.
    public const int SmallestMapping = 32 * 1024;

    private const int PosixReadWrite = 0x3, PosixPrivate = 0x2, LinuxAnonymous = 0x20, MacAnonymous = 0x1000;
    private const int LinuxDontNeed = 4, LinuxPopulateWrite = 23, MacFree = 5;
    private const uint WindowsCommitReserve = 0x3000, WindowsReadWrite = 0x4, WindowsDecommit = 0x4000, WindowsRelease = 0x8000;

    private static readonly bool CanMap = OperatingSystem.IsLinux() || OperatingSystem.IsMacOS() || OperatingSystem.IsWindows();

    /// <exception cref="TableFullException">The operating system refused.</exception>
    public NativeBlock(long length)
        : base(0, ownsHandle: true)
    {
        Length = length;
        SetHandle(IsMapped ? Map((nuint)length) : Allocate((nuint)length));
        if (IsInvalid)
        {
            throw new TableFullException($"The operating system refused {length} more bytes of memory.");
        }
    }

    public static int PageSize { get; } = Environment.SystemPageSize;

    /// <summary>The least that is worth a call to <see cref="Touch"/>: four pages.</summary>
    public static int TouchStep { get; } = 4 * PageSize;

    public long Length { get; }

    public byte* Start => (byte*)handle;

    public override bool IsInvalid => handle is 0 or -1;

    private bool IsMapped => CanMap && Length >= SmallestMapping;

    /// <summary>The greatest length that costs no more memory than this one.</summary>
    public static long RoundUp(long length) => length < SmallestMapping ? length : (length + PageSize - 1) & -PageSize;

    /// <summary>The memory that the block holds once its first <paramref name="written"/> bytes have been written.</summary>
    public long ResidentBytes(long written) => IsMapped ? (written + PageSize - 1) & -PageSize : Length;

    /// <summary>
    /// Faults in a range that starts on a page and is still all zeros, rather than leave that to its first use.
    /// </summary>
    public void Touch(long from, long to)
    {
        // One call is cheaper than a fault per page. Kernels before 5.14 refuse it.
        if (IsMapped && OperatingSystem.IsLinux())
        {
            _ = Advise(handle + (nint)from, (nuint)(to - from), LinuxPopulateWrite);
        }

        // Even then each page is written: a hypervisor may have a fault of its own still to take.
        for (long offset = from; offset < to; offset += PageSize)
        {
            Start[offset] = 0;
        }
    }

    /// <summary>Gives back whole pages that will never be used again, so that freeing a large block is no long pause.</summary>
    public void Discard(long from, long to)
    {
        if (!IsMapped)
        {
            return;
        }

        // If this fails, the pages go when the block does.
        nint address = handle + (nint)from;
        _ = OperatingSystem.IsWindows()
            ? VirtualFree(address, (nuint)(to - from), WindowsDecommit)
            : Advise(address, (nuint)(to - from), OperatingSystem.IsLinux() ? LinuxDontNeed : MacFree);
    }

    protected override bool ReleaseHandle()
    {
        if (!IsMapped)
        {
            NativeMemory.Free(Start);
            return true;
        }

        return OperatingSystem.IsWindows() ? VirtualFree(handle, 0, WindowsRelease) != 0 : Unmap(handle, (nuint)Length) == 0;
    }

    private static nint Map(nuint length) => OperatingSystem.IsWindows()
        ? VirtualAlloc(0, length, WindowsCommitReserve, WindowsReadWrite)
        : Map(0, length, PosixReadWrite, PosixPrivate | (OperatingSystem.IsLinux() ? LinuxAnonymous : MacAnonymous), -1, 0);

    private static nint Allocate(nuint length)
    {
        try
        {
            return (nint)NativeMemory.AllocZeroed(length);
        }
        catch (OutOfMemoryException)
        {
            return 0;
        }
    }

    [LibraryImport("libc", EntryPoint = "mmap")]
    private static partial nint Map(nint address, nuint length, int protection, int flags, int file, nint offset);

    [LibraryImport("libc", EntryPoint = "munmap")]
    private static partial int Unmap(nint address, nuint length);

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Advise(nint address, nuint length, int advice);

    [LibraryImport("kernel32")]
    private static partial nint VirtualAlloc(nint address, nuint length, uint type, uint protection);

    [LibraryImport("kernel32")]
    private static partial int VirtualFree(nint address, nuint length, uint type);
}
