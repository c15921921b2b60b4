using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text;

namespace DistCuckoo.Testing;

/// <summary>A process that a test started, with all that it has printed. Disposing it kills it.</summary>
public sealed class ChildProcess : IDisposable
{
    /// <summary>xUnit takes an exception whose message starts with this for a skip, so benchmarks need not load it.</summary>
    private const string SkipTest = "$XunitDynamicSkip$";

    private readonly Process _process;
    private readonly StringBuilder _output = new();

    public ChildProcess(IReadOnlyList<string> command, IReadOnlyDictionary<string, string> variables = null, string folder = null)
    {
        var start = new ProcessStartInfo(command[0], command.Skip(1))
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            WorkingDirectory = folder ?? Path.GetTempPath(),
        };
        foreach (string inherited in start.Environment.Keys.Where(
            name => name.StartsWith("DISTCUCKOO_", StringComparison.Ordinal)).ToArray())
        {
            start.Environment.Remove(inherited);
        }

        foreach ((string name, string value) in variables ?? new Dictionary<string, string>())
        {
            start.Environment[name] = value;
        }

        _process = new Process { StartInfo = start };
        _process.OutputDataReceived += Record;
        _process.ErrorDataReceived += Record;
        _process.Start();
        _process.BeginOutputReadLine();
        _process.BeginErrorReadLine();
    }

    public int Id => _process.Id;

    public bool HasExited => _process.HasExited;

    /// <summary>Standard output and standard error together.</summary>
    public string Output
    {
        get
        {
            lock (_output)
            {
                return _output.ToString();
            }
        }
    }

    public long ResidentBytes
    {
        get
        {
            _process.Refresh();
            return _process.WorkingSet64;
        }
    }

    /// <summary>Runs a command to its end, and returns what it printed.</summary>
    public static async Task<string> RunAsync(params string[] command)
    {
        using var child = new ChildProcess(command);
        int exitCode = await child.WaitForExitAsync();
        return exitCode == 0
            ? child.Output
            : throw new InvalidOperationException($"{string.Join(' ', command)} exited with {exitCode}: {child.Output}");
    }

    /// <summary>The full path of a program on the PATH, or null.</summary>
    public static string Find(string program) => (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator)
        .Select(folder => Path.Combine(folder, program)).FirstOrDefault(File.Exists);

    /// <summary>A signal that this process ignores, as <c>nohup</c> arranges, would be ignored by its children too.</summary>
    public static void StopIgnoring(int signal)
    {
        const nint DefaultAction = 0, Ignored = 1;

        // The handler comes first in a struct sigaction, whose size differs between systems.
        nint[] action = new nint[64];
        if (!OperatingSystem.IsWindows() && SignalAction(signal, null, action) == 0 && action[0] == Ignored)
        {
            action[0] = DefaultAction;
            _ = SignalAction(signal, action, null);
        }
    }

    public async Task<int> WaitForExitAsync(int seconds = 120)
    {
        await _process.WaitForExitAsync().WaitAsync(TimeSpan.FromSeconds(seconds));
        return _process.ExitCode;
    }

    /// <summary>Sends SIGTERM, and returns the exit code.</summary>
    public Task<int> TerminateAsync()
    {
        Signal(15);
        return WaitForExitAsync();
    }

    /// <summary>Sends SIGKILL.</summary>
    public void Kill()
    {
        _process.Kill();
        _process.WaitForExit();
    }

    public void Pause() => Signal(OperatingSystem.IsMacOS() ? 17 : 19);

    public void Resume() => Signal(OperatingSystem.IsMacOS() ? 19 : 18);

    /// <summary>On Windows, which has no signals, this skips the test that calls it.</summary>
    public void Signal(int number)
    {
        if (OperatingSystem.IsWindows())
        {
            throw new PlatformNotSupportedException(SkipTest + "Windows cannot send a signal to a process.");
        }

        if (!_process.HasExited)
        {
            _ = SendSignal(_process.Id, number);
        }
    }

    public void Dispose()
    {
        Kill();
        _process.Dispose();
    }

    [DllImport("libc", EntryPoint = "kill")]
    private static extern int SendSignal(int process, int signal);

    [DllImport("libc", EntryPoint = "sigaction")]
    private static extern int SignalAction(int signal, nint[] next, [Out] nint[] previous);

    private void Record(object sender, DataReceivedEventArgs line)
    {
        lock (_output)
        {
            _output.Append(line.Data is null ? null : line.Data + "\n");
        }
    }
}
