using DistCuckoo.Cli.Output;

namespace DistCuckoo.Cli.Reading;

/// <summary>Lets input be read twice, to check it and then to store it. What a pipe gives is kept in a temporary file.</summary>
internal sealed class RereadableInput(Stream source) : SequentialStream
{
    private readonly long _start = source.CanSeek ? source.Position : 0;
    private readonly FileStream? _copy = source.CanSeek ? null : NewCopy();

    public override bool CanRead => true;

    public override int Read(Span<byte> buffer)
    {
        int count = source.Read(buffer);
        try
        {
            _copy?.Write(buffer[..count]);
            return count;
        }
        catch (IOException error)
        {
            throw CannotCopy(error);
        }
    }

    /// <summary>Returns the input from its start again.</summary>
    public Stream Rewind()
    {
        Stream again = _copy ?? source;
        again.Position = _start;
        return again;
    }

    protected override void Dispose(bool disposing)
    {
        _copy?.Dispose();
        base.Dispose(disposing);
    }

    private static FileStream NewCopy()
    {
        try
        {
            // Only its owner can read it. On Unix it loses its name at once, so that not even a killed process leaves it.
            string path = Path.GetTempFileName();
            FileOptions removal = OperatingSystem.IsWindows() ? FileOptions.DeleteOnClose : FileOptions.None;
            var copy = new FileStream(path, FileMode.Open, FileAccess.ReadWrite, FileShare.None, bufferSize: 0, removal);
            if (!OperatingSystem.IsWindows())
            {
                File.Delete(path);
            }

            return copy;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw CannotCopy(error);
        }
    }

    private static CommandException CannotCopy(Exception error) => new(
        $"Cannot keep a copy of the input in '{Path.GetTempPath()}' while it is checked: {Words.FileProblem(error, "")}. "
        + $"Set {(OperatingSystem.IsWindows() ? "TMP" : "TMPDIR")} to another directory, or pass --no-check.");
}
