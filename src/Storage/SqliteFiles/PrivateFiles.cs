namespace DistCuckoo.Storage.SqliteFiles;

/// <summary>Makes a new store's file and folders for their owner only. SQLite gives its other files the same mode.</summary>
internal static class PrivateFiles
{
    private const UnixFileMode ReadWrite = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    /// <summary>Closing the new file would end the locks of a connection that another thread had made to it meanwhile.</summary>
    private static readonly Lock Creating = new();

    public static void EnsureExists(string path)
    {
        CreateFolder(Path.GetDirectoryName(path));
        var options =
            new FileStreamOptions { Mode = FileMode.OpenOrCreate, Access = FileAccess.Write, Share = FileShare.ReadWrite };
        if (!OperatingSystem.IsWindows())
        {
            options.UnixCreateMode = ReadWrite;
        }

        lock (Creating)
        {
            // A link to a file that is not there yet counts as a file.
            if (!File.Exists(path) || File.ResolveLinkTarget(path, returnFinalTarget: true) is { Exists: false })
            {
                File.Open(path, options).Dispose();
            }
        }
    }

    /// <summary>One at a time, because .NET gives the mode only to the last folder of a path.</summary>
    private static void CreateFolder(string? folder)
    {
        if (folder is not null && !Directory.Exists(folder))
        {
            CreateFolder(Path.GetDirectoryName(folder));
            _ = OperatingSystem.IsWindows()
                ? Directory.CreateDirectory(folder)
                : Directory.CreateDirectory(folder, ReadWrite | UnixFileMode.UserExecute);
        }
    }
}
