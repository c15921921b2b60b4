using System.Reflection;

namespace DistCuckoo.Testing;

/// <summary>The checkout that this assembly was built in.</summary>
public static class Repository
{
    public static string Root { get; } = FindRoot(new DirectoryInfo(AppContext.BaseDirectory));

    /// <summary>The silo as it was built along with the caller.</summary>
    public static string SiloProgram => Path.Combine(Root, "src", "Silo", "bin", Configuration, "net10.0", "distcuckoo-silo.dll");

    public static string Configuration =>
        typeof(Repository).Assembly.GetCustomAttributes<AssemblyMetadataAttribute>().Single(
            item => item.Key == "Configuration").Value;

    private static string FindRoot(DirectoryInfo folder) =>
        folder is null ? throw new InvalidOperationException("This program must run from inside the checkout.")
        : File.Exists(Path.Combine(folder.FullName, "DistCuckoo.sln")) ? folder.FullName
        : FindRoot(folder.Parent);
}
