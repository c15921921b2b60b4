using System.Text;
using Microsoft.Win32.SafeHandles;
using Spectre.Console;

namespace DistCuckoo.Cli.Output;

/// <summary>The three standard streams. Every line printed through here has its control characters escaped.</summary>
internal sealed class Terminal(Stream input, Stream output, TextWriter errors)
{
    public Stream Input => input;

    public Stream Output => output;

    public bool InputIsTerminal { get; init; }

    public bool OutputIsTerminal { get; init; }

    public bool ErrorIsTerminal { get; init; }

    /// <summary>Whether a write has found that the reader of standard output is gone.</summary>
    public bool IsPipeClosed => output is UnixOutput { IsPipeClosed: true };

    public static Terminal OfProcess()
    {
        bool isUnix = !OperatingSystem.IsWindows();
        if (!isUnix && !(Console.IsOutputRedirected && Console.IsErrorRedirected))
        {
            Console.OutputEncoding = new UTF8Encoding(encoderShouldEmitUTF8Identifier: false);
        }

        // The console's own would take the terminal out of line mode.
        Stream input = isUnix && !Console.IsInputRedirected
            ? new FileStream(new SafeFileHandle(0, ownsHandle: false), FileAccess.Read, bufferSize: 0)
            : Console.OpenStandardInput();
        var errors = new StreamWriter(isUnix ? new UnixOutput(2) : Console.OpenStandardError()) { AutoFlush = true };
        return new Terminal(input, isUnix ? new UnixOutput(1) : Console.OpenStandardOutput(), errors)
        {
            InputIsTerminal = !Console.IsInputRedirected,
            OutputIsTerminal = !Console.IsOutputRedirected,
            ErrorIsTerminal = !Console.IsErrorRedirected,
        };
    }

    /// <summary>Writes a line of the result.</summary>
    public void Print(string line = "") => PrintOwnText(SafeText.OfMessage(line) + Environment.NewLine);

    /// <summary>Writes text as it is. It must hold nothing from a user or a server that has not been escaped.</summary>
    public void PrintOwnText(string text)
    {
        if (text != "")
        {
            output.Write(Encoding.UTF8.GetBytes(text));
        }
    }

    /// <summary>Writes a line to standard error.</summary>
    public void Note(string line)
    {
        try
        {
            errors.WriteLine(SafeText.OfMessage(line));
        }
        catch (IOException)
        {
            // There is nowhere left to say so, and the exit code must still be the command's.
        }
    }

    public void Fail(string cause) => Note($"distcuckoo: {cause}");

    public IAnsiConsole NewErrorConsole() => AnsiConsole.Create(new AnsiConsoleSettings
    {
        Out = new ErrorOutput(errors),

        // The default is to give up whenever any stream is redirected, as in `export > file`.
        Ansi = AnsiSupport.Yes,
        Interactive = InteractionSupport.Yes,
    });

    /// <summary>Spectre's own output takes only <see cref="Console"/>'s writers for a terminal.</summary>
    private sealed class ErrorOutput(TextWriter writer) : IAnsiConsoleOutput
    {
        private readonly AnsiConsoleOutput _window = new(writer);

        public TextWriter Writer => writer;

        public bool IsTerminal => true;

        public int Width => _window.Width;

        public int Height => _window.Height;

        public void SetEncoding(Encoding encoding)
        {
        }
    }
}
