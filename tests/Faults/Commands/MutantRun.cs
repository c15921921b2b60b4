using DistCuckoo.Faults.Rig;

namespace DistCuckoo.Faults.Commands;

/// <summary>Shows that the suite can fail. The product has no switch for that, so this patches and builds a copy of it.</summary>
internal static class MutantRun
{
    /// <summary>
    /// Returns whether each mutant made the checker report a violation, or its test fail. Given
    /// <paramref name="simulatedFaults"/>, the witness of each is a simulation of that many.
    /// </summary>
    public static async Task<bool> RunAsync(IEnumerable<Mutant> mutants, int? simulatedFaults = null)
    {
        using var copy = new TempFolder();
        await ChildProcess.RunAsync("chmod", "755", copy.Path);
        CopySource(Repository.Root, copy.Path);
        bool allCaught = true;
        foreach ((Mutant mutant, string patched) in mutants.Select(mutant => (mutant, mutant.Patch())).ToArray())
        {
            Console.WriteLine($"Without the {mutant.Name}, under {(simulatedFaults is null ? mutant.Witness : "simulation")}:");
            string original = await File.ReadAllTextAsync(copy.File(mutant.File));
            await File.WriteAllTextAsync(copy.File(mutant.File), patched);
            string[] command = simulatedFaults is null
                ? await BuildWitnessAsync(mutant, copy.Path)
                : ["dotnet", await Build.ProgramAsync(copy.Path, "tests/Faults", "DistCuckoo.Faults.dll"),
                    "simulate", "--faults", $"{simulatedFaults}"];
            await File.WriteAllTextAsync(copy.File(mutant.File), original);
            using var run = new ChildProcess(command);
            string sign = simulatedFaults is not null ? SimulationRun.FailureLabel
                : mutant.Test is null ? FaultRun.ViolationLabel
                : "[FAIL]";
            bool caught = await run.WaitForExitAsync(Build.PatienceSeconds) != 0 && run.Output.Contains(sign);
            Console.WriteLine($"{run.Output}\n{(caught ? "Caught" : "NOT CAUGHT")}: the missing {mutant.Name}.\n");
            allCaught &= caught;
        }

        return allCaught;
    }

    private static async Task<string[]> BuildWitnessAsync(Mutant mutant, string copy)
    {
        if (mutant.Test is var (project, name))
        {
            string tests = await Build.ProgramAsync(copy, "tests/" + project, $"DistCuckoo.{project}.dll");
            return ["dotnet", tests, "-class", "*." + name, "-stopOnFail"];
        }

        string silo = await Build.ProgramAsync(copy, "src/Silo", "distcuckoo-silo.dll");
        return [.. Sandbox.Self, "run", "--only", mutant.Witness, "--silo", silo];
    }

    private static void CopySource(string root, string copy)
    {
        IEnumerable<string> sources = ((string[])["src", "tests", "docs"])
            .SelectMany(folder => Directory.GetFiles(Path.Combine(root, folder), "*", SearchOption.AllDirectories));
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
