using System.Runtime.InteropServices;

namespace DistCuckoo.Cli.Output;

/// <summary>
/// Standard output or error through write(2). The runtime's streams each get something wrong here. The console's hide a closed
/// pipe, so that <c>scan | head</c> would read the whole table, and send a terminal an escape sequence that switches its keypad.
/// A file stream does not move the offset that it shares with the shell, and a pipe stream fails on a non-blocking pipe.
/// </summary>
internal sealed class UnixOutput(int descriptor) : SequentialStream
{
    private const int Interrupted = 4;
    private const int BrokenPipe = 32;

    private static readonly int WouldBlock = OperatingSystem.IsLinux() ? 11 : 35;

    public override bool CanWrite => true;

    /// <summary>Whether a write has found that the reader is gone.</summary>
    public bool IsPipeClosed { get; private set; }

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        while (!buffer.IsEmpty)
        {
            nint written = Write(descriptor, ref MemoryMarshal.GetReference(buffer), buffer.Length);
            int error = Marshal.GetLastPInvokeError();
            if (written >= 0)
            {
                buffer = buffer[(int)written..];
            }
            else if (error == WouldBlock)
            {
                Thread.Sleep(1);
            }
            else if (error != Interrupted)
            {
                IsPipeClosed = error == BrokenPipe;
                throw new IOException(Marshal.GetPInvokeErrorMessage(error));
            }
        }
    }

    [DllImport("libc", EntryPoint = "write", SetLastError = true)]
    private static extern nint Write(int descriptor, ref byte first, nint count);
}
