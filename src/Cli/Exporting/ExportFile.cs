using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Exporting;

/// <summary>
/// A file that appears whole or not at all: it is written beside its target and then renamed over it. A pipe or a device
/// cannot be replaced, and is written directly.
/// </summary>
internal sealed class ExportFile : IDisposable
{
    private readonly string _name;
    private readonly string? _target;

    private ExportFile(FileStream stream, string name, string? target) => (Stream, _name, _target) = (stream, name, target);

    public FileStream Stream { get; }

    /// <summary>What a failure leaves behind.</summary>
    public string Aftermath => _target switch
    {
        null => "The export is incomplete.",
        _ when File.Exists(_target) => $"The earlier '{_name}' is unchanged.",
        _ => "No file was written.",
    };

    public static ExportFile Open(string path)
    {
        try
        {
            FileStream? existing = OpenExisting(path);
            if (existing is not null && !IsRegular(existing))
            {
                return new ExportFile(existing, path, target: null);
            }

            using (existing)
            {
                return OpenBeside(path, existing);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw CannotWrite(path, error);
        }
    }

    public CommandException Explain(Exception error) => CannotWrite(_name, error);

    public void Commit()
    {
        if (_target is not null)
        {
            Stream.Flush(flushToDisk: true);
            Stream.Dispose();
            if (OperatingSystem.IsWindows() && File.Exists(_target))
            {
                // This keeps the file's access list there.
                File.Replace(Stream.Name, _target, destinationBackupFileName: null);
            }
            else
            {
                File.Move(Stream.Name, _target, overwrite: true);
            }
        }
    }

    public void Dispose()
    {
        Stream.Dispose();
        if (_target is not null && File.Exists(Stream.Name))
        {
            File.Delete(Stream.Name);
        }
    }

    private static CommandException CannotWrite(string path, Exception error) =>
        new($"Cannot write '{path}': {Words.FileProblem(error, path)}.");

    /// <summary>A new file is for its owner alone. One that replaces another takes that one's owner and permissions.</summary>
    private static ExportFile OpenBeside(string path, FileStream? existing)
    {
        var options = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.Write, BufferSize = 0 };
        if (!OperatingSystem.IsWindows())
        {
            options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        }

        var info = new FileInfo(path);
        string target = info.LinkTarget is null ? info.FullName : info.ResolveLinkTarget(returnFinalTarget: true)!.FullName;
        string partial = Path.Combine(Path.GetDirectoryName(target)!, $"distcuckoo-{Guid.NewGuid():N}.partial");
        var file = new ExportFile(new FileStream(partial, options), path, target);
        try
        {
            if (existing is not null && !OperatingSystem.IsWindows())
            {
                FileOwner.Copy(existing.SafeFileHandle, file.Stream.SafeFileHandle);
            }

            return file;
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    private static FileStream? OpenExisting(string path)
    {
        try
        {
            return new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
        }
        catch (FileNotFoundException)
        {
            return null;
        }
    }

    /// <summary>The runtime does not tell a file's type, but a device has no length and cannot be given one.</summary>
    private static bool IsRegular(FileStream file)
    {
        try
        {
            if (file.CanSeek && file.Length == 0)
            {
                file.SetLength(0);
            }

            return file.CanSeek;
        }
        catch (IOException)
        {
            return false;
        }
    }
}
