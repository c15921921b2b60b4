using DistCuckoo.Faults.Rig;

namespace DistCuckoo.Faults.Commands;

/// <summary>Shows that the suite can fail. The product has no switch for that, so this patches and builds a copy of it.</summary>
internal static class MutantRun
{
    /// <summary>Returns whether the checker reported a violation for every mutant.</summary>
    public static async Task<bool> RunAsync()
    {
        using var copy = new TempFolder();
        CopySource(Repository.Root, copy.Path);
        bool allCaught = true;
        foreach ((Mutant mutant, string patched) in Mutant.All.Select(mutant => (mutant, mutant.Patch())).ToArray())
        {
            Console.WriteLine($"Without the {mutant.Name}, under {mutant.Fault}:");
            string original = await File.ReadAllTextAsync(copy.File(mutant.File));
            await File.WriteAllTextAsync(copy.File(mutant.File), patched);
            string silo = await Build.ProgramAsync(copy.Path, "src/Silo", "distcuckoo-silo.dll");
            await File.WriteAllTextAsync(copy.File(mutant.File), original);
            using var run = new ChildProcess([.. Sandbox.Self, "run", "--only", mutant.Fault, "--silo", silo]);
            bool caught =
                await run.WaitForExitAsync(Build.PatienceSeconds) != 0 && run.Output.Contains(FaultRun.ViolationLabel);
            Console.WriteLine($"{run.Output}\n{(caught ? "Caught" : "NOT CAUGHT")}: the missing {mutant.Name}.\n");
            allCaught &= caught;
        }

        return allCaught;
    }

    private static void CopySource(string root, string copy)
    {
        string[] sources = Directory.GetFiles(Path.Combine(root, "src"), "*", SearchOption.AllDirectories);
        foreach (string file in Directory.GetFiles(root).Concat(sources))
        {
            string relative = Path.GetRelativePath(root, file);
            if (!relative.Split('/').Any(part => part is "bin" or "obj" or ".git"))
            {
                Directory.CreateDirectory(Path.GetDirectoryName(Path.Combine(copy, relative)));
                File.Copy(file, Path.Combine(copy, relative));
            }
        }
    }
}
