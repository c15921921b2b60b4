using System.Runtime.InteropServices;
using System.Text.Unicode;
using DistCuckoo.Cli;
using DistCuckoo.Cli.Commands;
using DistCuckoo.Cli.Output;

var terminal = Terminal.OfProcess();

// The runtime turns bytes that are not UTF-8 into U+FFFD, which would make different keys one.
if (args.Any(argument => argument.Contains('\uFFFD')) && OperatingSystem.IsLinux()
    && !Utf8.IsValid(File.ReadAllBytes("/proc/self/cmdline")))
{
    terminal.Fail(@"An argument is not UTF-8. Write such bytes as \xNN, and pass --escaped.");
    return (int)ExitCode.BadInput;
}

using var stop = new CancellationTokenSource();
ExitCode whenStopped = ExitCode.Interrupted;
long? firstSignal = null;
using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Stop);
using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Stop);
ExitCode code = await Application.RunAsync(args, terminal, Environment.GetEnvironmentVariable, stop.Token);
return (int)(code == ExitCode.Interrupted ? whenStopped : code);

// The first signal lets the command tidy up and say where it stopped, and a later one ends the process at once.
// Wrappers such as timeout deliver one signal twice, which must not count as two.
void Stop(PosixSignalContext context)
{
    long now = Environment.TickCount64;
    context.Cancel = now - (firstSignal ??= now) < 500;
    whenStopped = context.Signal == PosixSignal.SIGTERM ? ExitCode.Terminated : ExitCode.Interrupted;
    _ = stop.CancelAsync();
}
