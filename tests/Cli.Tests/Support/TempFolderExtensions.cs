namespace DistCuckoo.Cli.Tests;

internal static class TempFolderExtensions
{
    public static string[] Names(this TempFolder folder) =>
        [.. new DirectoryInfo(folder.Path).EnumerateFileSystemInfos().Select(entry => entry.Name)];

    public static string Write(this TempFolder folder, string name, string text)
    {
        File.WriteAllText(folder.File(name), text);
        return folder.File(name);
    }
}
