using System.Diagnostics;
using DistCuckoo.Faults.Rig;
using DistCuckoo.Faults.Scenarios;

namespace DistCuckoo.Faults.Commands;

/// <summary>Shows that an upgrade can roll, with release 1's own binaries, which it builds from git's history.</summary>
internal static class MixedRun
{
    private const string Release1 = "964b22e";

    /// <summary>Runs the faults twice with these arguments, and returns whether every promise held both times.</summary>
    public static async Task<bool> RunAsync(IEnumerable<string> arguments)
    {
        string old = Path.Combine(Repository.Root, "artifacts", "release1");
        if (!Directory.Exists(old))
        {
            string unpacked = Directory.CreateDirectory(old + ".new").FullName, archive = Path.Combine(unpacked, "source.tar");
            await ChildProcess.RunAsync("git", "-C", Repository.Root, "archive", "--output", archive, Release1);
            await ChildProcess.RunAsync("tar", "--extract", "--file", archive, "--directory", unpacked);
            Directory.Move(unpacked, old);
        }

        Console.WriteLine($"Building release 1 in {old}");
        string suite = await Build.ProgramAsync(old, "tests/Faults", "DistCuckoo.Faults.dll");
        string silo = await Build.ProgramAsync(old, "src/Silo", "distcuckoo-silo.dll");

        Console.WriteLine("\nToday's clients, on silos of both releases:");
        bool held = await PassesAsync([.. Sandbox.Self, "run", "--mix-with", silo, .. arguments]);
        Console.WriteLine("\nRelease 1's clients and its suite, on today's silos:");

        // That suite's damage ends by expecting an owner to drop a shard whose row is deleted. Today's puts the row back.
        IEnumerable<Fault> known = Fault.Quick.Where(fault => !fault.IsBeyondRelease1 && fault.Inject != Damage.AtRest);
        string[] kinds = arguments.Contains("--only") ? [] : ["--only", .. known.Select(fault => fault.Name)];
        return await PassesAsync(["dotnet", suite, "run", "--silo", Repository.SiloProgram, .. arguments, .. kinds]) && held;
    }

    private static async Task<bool> PassesAsync(string[] command)
    {
        using var run = Process.Start(command[0], command[1..]);
        await run.WaitForExitAsync();
        return run.ExitCode == 0;
    }
}
