using System.IO.Pipes;
using System.Text;
using Microsoft.Win32.SafeHandles;

namespace DistCuckoo.Cli.Output;

/// <summary>
/// Opens the process's streams. On Unix, <see cref="Console"/>'s own serve only for files: they hide a closed pipe, so that
/// <c>scan | head</c> would read the whole table, and they send a terminal an escape sequence that switches its keypad.
/// </summary>
internal static class StandardStreams
{
    public static Terminal Open()
    {
        bool input = !Console.IsInputRedirected;
        bool output = !Console.IsOutputRedirected;
        bool error = !Console.IsErrorRedirected;
        if (OperatingSystem.IsWindows() && (output || error))
        {
            Console.OutputEncoding = new UTF8Encoding(encoderShouldEmitUTF8Identifier: false);
        }

        Stream errors = (error ? OpenTerminal(2, FileAccess.Write) : null) ?? Console.OpenStandardError();
        return new Terminal(
            (input ? OpenTerminal(0, FileAccess.Read) : null) ?? Console.OpenStandardInput(),
            (output ? OpenTerminal(1, FileAccess.Write) : (Stream?)OpenPipe(1)) ?? Console.OpenStandardOutput(),
            new StreamWriter(errors) { AutoFlush = true })
        {
            InputIsTerminal = input,
            OutputIsTerminal = output,
            ErrorIsTerminal = error,
        };
    }

    private static FileStream? OpenTerminal(int descriptor, FileAccess access) =>
        OperatingSystem.IsWindows() ? null : new FileStream(new SafeFileHandle(descriptor, ownsHandle: false), access, 0);

    private static AnonymousPipeClientStream? OpenPipe(int descriptor)
    {
        try
        {
            return OperatingSystem.IsWindows()
                ? null
                : new AnonymousPipeClientStream(PipeDirection.Out, new SafePipeHandle(descriptor, ownsHandle: false));
        }
        catch (IOException)
        {
            // It is a file.
            return null;
        }
    }
}
