using System.Diagnostics;
using System.Runtime.InteropServices;

namespace DistCuckoo.Faults.Rig;

/// <summary>
/// Runs this program again in network, mount and process namespaces of its own. Nothing in them is visible to the machine,
/// and the kernel removes every process, link and mount in them when the program ends, however it ends.
/// </summary>
internal static class Sandbox
{
    private const string Marker = "FAULT_SUITE_SANDBOX";

    /// <summary>A shell is process 1, which has to reap orphans. Shared memory would outlive a killed process.</summary>
    private const string Init = "mount -t tmpfs shm /dev/shm && \"$@\"; exit $?";

    private static readonly string[] Unshare = ["--net", "--mount", "--ipc", "--pid", "--fork", "--kill-child", "--mount-proc"];

    public static bool IsInside => Environment.GetEnvironmentVariable(Marker) is not null;

    /// <summary>The command that starts this program.</summary>
    public static string[] Self => ["dotnet", typeof(Sandbox).Assembly.Location];

    /// <summary>Why the suite cannot run on this machine, or null.</summary>
    public static async Task<string?> FindObstacleAsync()
    {
        if (!OperatingSystem.IsLinux() || !Environment.IsPrivilegedProcess)
        {
            return "The fault suite needs Linux and root, for network namespaces.";
        }

        if (Array.Find(["unshare", "nsenter", "ip", "nft"], program => ChildProcess.Find(program) is null) is { } missing)
        {
            return $"The fault suite needs the program {missing} (packages util-linux, iproute2 and nftables).";
        }

        using var probe = new ChildProcess(
            ["unshare", .. Unshare, "sh", "-c", "ip link add hub type bridge && nft add table ip t"]);
        return await probe.WaitForExitAsync() != 0 ? $"The fault suite cannot make namespaces here: {probe.Output.Trim()}"
            : HostedSilo.FakeTimeLibrary is null ? "The fault suite needs libfaketime."
            : PostgresServer.SkipReason;
    }

    /// <summary>Runs the same command line inside, and returns its exit code.</summary>
    public static async Task<int> EnterAsync()
    {
        using var folder = new TempFolder();
        await ChildProcess.RunAsync("chmod", "755", folder.Path);
        string[] arguments = [.. Unshare, "sh", "-c", Init, "sh", .. Self, .. Environment.GetCommandLineArgs().Skip(1)];
        using var inside = Process.Start(new ProcessStartInfo("unshare", arguments)
        {
            RedirectStandardInput = true,
            Environment = { [Marker] = "1", ["TMPDIR"] = folder.Path },
        });
        using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, End);
        using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, End);
        await inside.WaitForExitAsync();
        return inside.ExitCode;

        void End(PosixSignalContext signal)
        {
            signal.Cancel = true;
            inside.StandardInput.Close();
        }
    }

    /// <summary>Standard input closes when the program outside ends, even by SIGKILL.</summary>
    public static void EndWithParent() => new Thread(() =>
    {
        Console.OpenStandardInput().CopyTo(Stream.Null);
        Environment.Exit(130);
    })
    { IsBackground = true }.Start();
}
