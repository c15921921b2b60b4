namespace DistCuckoo.Faults.Commands;

internal static class Build
{
    public const int PatienceSeconds = 1200;

    /// <summary>Builds a project in another copy of the source, and returns the path of one of its files.</summary>
    public static async Task<string> ProgramAsync(string root, string project, string file)
    {
        // An advisory against a package that the copy pins must not keep it from being tested.
        string folder = Path.Combine(root, project);
        using var build = new ChildProcess(
            ["dotnet", "build", folder, "-c", "Release", "-nodeReuse:false", "-p:NuGetAudit=false", "-p:RunAnalyzers=false"]);
        Expect.That(await build.WaitForExitAsync(PatienceSeconds) == 0, $"The copy in {root} does not build: {build.Output}");
        return Path.Combine(folder, "bin", "Release", "net10.0", file);
    }
}
