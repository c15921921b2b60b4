using System.Runtime.InteropServices;
using System.Text.Json;

namespace DistCuckoo.Silo.Tests.Compose;

/// <summary>The programs that the Dockerfile publishes, under a folder that stands for the image's root.</summary>
internal sealed class Image(string root)
{
    public static string[] EntryPoint => JsonSerializer.Deserialize<string[]>(Arguments("ENTRYPOINT").Single());

    /// <summary>What follows each instruction that starts with <paramref name="instruction"/>.</summary>
    public static IEnumerable<string> Arguments(string instruction) => File.ReadLines(Path.Combine(Repository.Root, "Dockerfile"))
        .Where(line => line.StartsWith(instruction, StringComparison.Ordinal)).Select(line => line[instruction.Length..].Trim());

    /// <summary>Runs the Dockerfile's publish commands, but on the build that is being tested, and copies as it does.</summary>
    public async Task BuildAsync()
    {
        string stage = Path.Combine(root, "build-stage");
        foreach (string line in Arguments("RUN dotnet publish"))
        {
            IEnumerable<string> arguments = line.Split(' ')
                .Select(word => word == "Release" ? Repository.Configuration : word.StartsWith('/') ? stage + word : word);
            using var publish = new ChildProcess(
                ["dotnet", "publish", .. arguments, "--no-build", "--disable-build-servers"], folder: Repository.Root);
            Assert.True(await publish.WaitForExitAsync(seconds: 300) == 0, publish.Output);
        }

        foreach (string[] paths in Arguments("COPY --from=build").Select(line => line.Split(' ')))
        {
            Directory.CreateDirectory(Path.GetDirectoryName(root + paths[1]));
            Directory.Move(stage + paths[0], root + paths[1]);
        }
    }

    /// <summary>Starts a command that is on the image's PATH.</summary>
    public ChildProcess Start(string[] command, Dictionary<string, string> variables)
    {
        string program = Arguments("ENV PATH=").Single().Split(':').Select(folder => Path.Combine(root + folder, command[0]))
            .First(File.Exists);
        string dotnet = Path.GetFullPath(Path.Combine(RuntimeEnvironment.GetRuntimeDirectory(), "..", "..", ".."));
        return new ChildProcess(
            [program, .. command[1..]], new Dictionary<string, string>(variables) { ["DOTNET_ROOT"] = dotnet }, root);
    }
}
