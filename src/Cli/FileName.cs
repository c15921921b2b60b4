namespace DistCuckoo.Cli;

/// <summary>What a file's name says of its content.</summary>
internal static class FileName
{
    public static bool SaysGzip(string path) => path.EndsWith(".gz", StringComparison.OrdinalIgnoreCase);

    /// <summary>Returns <c>.csv</c> for both <c>a.CSV</c> and <c>a.csv.gz</c>.</summary>
    public static string FormatExtension(string path) => Path.GetExtension(SaysGzip(path) ? path[..^3] : path).ToLowerInvariant();
}
