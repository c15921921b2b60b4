using System.IO.Compression;

namespace DistCuckoo.Cli.Reading;

/// <summary>Unpacks gzip. The runtime notices a file that is cut short only by a switch, which the project file sets.</summary>
internal sealed class GzipInput(Stream packed) : SequentialStream
{
    private readonly GZipStream _unpacked = new(packed, CompressionMode.Decompress, leaveOpen: true);

    public override bool CanRead => true;

    public static bool Starts(ReadOnlySpan<byte> head) => head is [0x1f, 0x8b, ..];

    public override int Read(Span<byte> buffer)
    {
        try
        {
            return _unpacked.Read(buffer);
        }
        catch (InvalidDataException)
        {
            throw new CommandException("The input is compressed with gzip, but is damaged or cut short.");
        }
    }

    protected override void Dispose(bool disposing)
    {
        _unpacked.Dispose();
        base.Dispose(disposing);
    }
}
